import { hash } from 'node:crypto';
import { DatabaseError, type Client } from 'pg';
import { SCRIPT_KINDS, type ScriptKind, type Scripts } from '../../api/fields/database.ts';
import { quoted } from '../db/connect.ts';

/** Only a change to the files will help, so nobody should try again. */
export class ScriptFailure extends Error {}

/** A lost connection, a deadlock, a full server, a shutdown, a lock that was not had. */
const TRANSIENT_ERROR = /^(08|40|53|57P|55P03)/;

/** Inside a DO block PostgreSQL itself refuses COMMIT and other transaction commands, however they are written. */
const RUN_FILE = "DO $$ BEGIN EXECUTE pg_catalog.current_setting('hookgate.file'); END $$";

/** Without this, a server goes on with a dead Job's statement, and holds up the next Job. Not every server can do this. */
const NOTICE_LOST_CLIENT = `DO $$ BEGIN
  SET LOCAL client_connection_check_interval = '1s';
EXCEPTION WHEN undefined_object OR invalid_parameter_value THEN NULL; END $$`;

/** Kubernetes cuts a long termination message at its start, which is where the file is named. */
const MAX_REASON_LENGTH = 400;

interface Script {
  kind: ScriptKind;
  name: string;
  text: string;
  sha256: string;
}

const NOUNS = { migrations: 'Migration', seeds: 'Seed file' };
const titleOf = ({ kind, name }: Script): string => `${NOUNS[kind]} ${name}`;

/** So that 2 comes before 10. */
function sortKey(name: string): string {
  return `${name.replaceAll(/\d+/g, (digits) => digits.padStart(32, '0'))}\0${name}`;
}

function inOrder(scripts: Scripts): Script[] {
  return SCRIPT_KINDS.flatMap((kind) =>
    Object.entries(scripts[kind] ?? {})
      .toSorted(([a], [b]) => (sortKey(a) < sortKey(b) ? -1 : 1))
      .map(([name, written]) => {
        // An editor or a checkout may change these, and that is no edit.
        const text = written.replace(/^\uFEFF/, '');
        return { kind, name, text, sha256: hash('sha256', text.replaceAll('\r\n', '\n').trim()) };
      }),
  );
}

function explained(script: Script, error: unknown): unknown {
  if (!(error instanceof DatabaseError) || TRANSIENT_ERROR.test(error.code ?? '')) return error;
  const endsTransaction = error.code === '2D000' || error.message.includes('transaction commands');
  if (endsTransaction) {
    return new ScriptFailure(
      `${titleOf(script)} is refused, and nothing of it was applied: ${error.message}. ` +
        'Each file runs in a transaction of its own, so take out BEGIN, COMMIT, ROLLBACK and SAVEPOINT.',
    );
  }
  const position = error.internalQuery === script.text ? Number(error.internalPosition) : 0;
  const where = position > 0 ? ` at line ${script.text.slice(0, position).split('\n').length}` : '';
  const reason = error.message.replaceAll(/\s+/g, ' ').slice(0, MAX_REASON_LENGTH);
  return new ScriptFailure(`${titleOf(script)} failed${where}, and nothing of it was applied: ${reason}.`);
}

/** Applies a schema's files over its owner's login. */
export class ScriptRunner {
  readonly #owner: Client;
  readonly #records: string;
  readonly #searchPath: string;

  constructor(owner: Client, records: string, searchPath: string) {
    this.#owner = owner;
    this.#records = `${quoted(records)}.scripts`;
    this.#searchPath = searchPath;
  }

  async applyAll(scripts: Scripts): Promise<void> {
    const all = inOrder(scripts);
    let pending = await this.#pending(all);
    for (let [next] = pending; next !== undefined; [next] = pending) {
      pending = (await this.#apply(next)) ? pending.slice(1) : await this.#pending(all);
    }
  }

  /** Throws, before anything is applied, if the files do not continue what has been. */
  async #pending(all: readonly Script[]): Promise<Script[]> {
    const { rows } = await this.#owner.query<Omit<Script, 'text'>>(
      `SELECT kind, name, sha256 FROM ${this.#records} WHERE owner = session_user`,
    );
    return all.filter((script) => {
      const applied = rows.filter(({ kind }) => kind === script.kind);
      const record = applied.find(({ name }) => name === script.name);
      if (record !== undefined && record.sha256 !== script.sha256) {
        throw new ScriptFailure(
          `${titleOf(script)} was edited after it had been applied. Restore it, and put the change in a new file.`,
        );
      }
      const later = record ? undefined : applied.find(({ name }) => sortKey(name) > sortKey(script.name));
      if (later !== undefined) {
        throw new ScriptFailure(
          `${titleOf(script)} comes before ${later.name}, which has been applied. Give it a later name.`,
        );
      }
      return record === undefined;
    });
  }

  /** The record and the file's effects commit together. False if another Job got there first. */
  async #apply(script: Script): Promise<boolean> {
    const owner = this.#owner;
    try {
      await owner.query(
        `BEGIN ISOLATION LEVEL READ COMMITTED READ WRITE;
         SET LOCAL search_path = ${this.#searchPath}; SET LOCAL statement_timeout = '9min';
         SET LOCAL idle_in_transaction_session_timeout = '1min';
         ${NOTICE_LOST_CLIENT}`,
      );
      // This waits for a Job that is applying the same file.
      const { rowCount } = await owner.query(
        `INSERT INTO ${this.#records} (kind, name, sha256) VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`,
        [script.kind, script.name, script.sha256],
      );
      if (rowCount === 1) {
        await owner.query("SELECT FROM pg_catalog.set_config('hookgate.file', $1, true)", [script.text]);
        await owner.query(RUN_FILE);
      }
      await owner.query('COMMIT');
      await owner.query('DISCARD ALL');
      return rowCount === 1;
    } catch (error) {
      throw explained(script, error);
    }
  }
}

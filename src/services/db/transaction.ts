import type { QueryArrayConfig, QueryArrayResult } from 'pg';
import { z } from 'zod';
import type { DatabaseLogin } from '../../api/database-address.ts';
import { ServiceError, type QueryResult } from '../contract.ts';
import { searchPathOf, sqlStateOf, withConnection } from './connect.ts';
import type { Lease, PoolLimits } from './pool.ts';
import { JSON_TYPES } from './values.ts';

export interface DbAccess {
  login: DatabaseLogin;
  searchPath: string[];
  limits: PoolLimits & { maxResultBytes: number };
}

/** Lets the server's own timeout come first, which keeps the connection. */
const DEADLINE_MARGIN_MS = 500;
/** How much longer the server keeps the locks of a replica whose node has died. */
const ABANDONED_MARGIN_MS = 30_000;
const TRANSACTION_COMMANDS = new Set(['BEGIN', 'START', 'COMMIT', 'ROLLBACK', 'PREPARE', 'SAVEPOINT']);

const HAS_WRITTEN = 'SELECT WHERE pg_catalog.txid_current_if_assigned() IS NOT NULL';

const opening = z.tuple([
  z.unknown(),
  z.unknown(),
  z.unknown(),
  z.unknown(),
  z.object({ rows: z.tuple([z.object({ pid: z.int() })]) }),
]);

function explained(error: unknown): ServiceError {
  if (error instanceof ServiceError) return error;
  const sqlState = sqlStateOf(error);
  if (sqlState !== undefined && error instanceof Error)
    return new ServiceError('sql', error.message, sqlState);
  return new ServiceError('unavailable', 'The connection to the database was lost.');
}

/** One transaction on a leased connection. Any failure ends it. Run one step at a time. */
export class OpenTransaction {
  readonly #lease: Lease;
  readonly #access: DbAccess;
  readonly #deadline: NodeJS.Timeout;
  #backend: number | undefined;
  #receivedBytes = 0;
  /** Why it was cut off. */
  #cutOff: ServiceError | undefined;
  #hasEnded = false;
  #isReadOnly = false;
  #hasRunStatement = false;

  constructor(lease: Lease, access: DbAccess) {
    const { timeoutSeconds } = access.limits;
    this.#lease = lease;
    this.#access = access;
    // SQL can lift the server's timeout, but not this one.
    this.#deadline = setTimeout(
      () => void this.#cut(`A transaction may take ${timeoutSeconds} s. This one was rolled back.`),
      timeoutSeconds * 1000 + DEADLINE_MARGIN_MS,
    );
    lease.client.connection.stream.on('data', this.#onData);
  }

  async begin(readOnly: boolean): Promise<void> {
    const { searchPath, limits } = this.#access;
    this.#isReadOnly = readOnly;
    // After a first query, PostgreSQL no longer lets a read-only transaction become another kind.
    const statements = `BEGIN READ ${readOnly ? 'ONLY' : 'WRITE'};
      SET LOCAL search_path = ${searchPathOf(searchPath)};
      SET LOCAL statement_timeout = ${limits.timeoutSeconds * 1000};
      SET LOCAL idle_in_transaction_session_timeout = ${limits.timeoutSeconds * 1000 + ABANDONED_MARGIN_MS};
      SELECT pg_catalog.pg_backend_pid() AS pid`;
    await this.#step(async () => {
      this.#backend = opening.parse(await this.#lease.client.query(statements))[4].rows[0].pid;
    });
  }

  query(text: string, values: unknown[]): Promise<QueryResult> {
    // The extended protocol takes only one statement.
    const query = { text, values, rowMode: 'array', queryMode: 'extended', types: JSON_TYPES };
    return this.#step(async () => {
      await this.#checkNothingWasWritten();
      this.#hasRunStatement = true;
      const result: QueryArrayResult<unknown[]> = await this.#lease.client.query(query as QueryArrayConfig);
      if (TRANSACTION_COMMANDS.has(result.command)) {
        throw new ServiceError(
          'invalid',
          `${result.command} cannot be sent as SQL. Use the transaction's methods.`,
        );
      }
      const rows = result.rows.map((row) =>
        Object.fromEntries(result.fields.map(({ name }, at) => [name, row[at]])),
      );
      return { rows, rowCount: result.rowCount ?? rows.length };
    });
  }

  async commit(): Promise<void> {
    await this.#step(() => this.#lease.client.query(this.#isReadOnly ? 'ROLLBACK' : 'COMMIT'));
    void this.#release(['DISCARD ALL']);
  }

  rollback(): Promise<void> {
    return this.#release(['ROLLBACK', 'DISCARD ALL']);
  }

  /** Some statements get round a read-only transaction, such as RESET before PostgreSQL 16. The next could be COMMIT. */
  async #checkNothingWasWritten(): Promise<void> {
    if (!this.#isReadOnly || !this.#hasRunStatement) return;
    const { rowCount } = await this.#lease.client.query(HAS_WRITTEN);
    if (rowCount === 0) return;
    throw new ServiceError('invalid', 'This transaction may only read. What it wrote was rolled back.');
  }

  async #step<Result>(work: () => Promise<Result>): Promise<Result> {
    if (this.#hasEnded) throw this.#cutOff ?? new ServiceError('invalid', 'This transaction has ended.');
    this.#receivedBytes = 0;
    try {
      const result = await work();
      // The chunk that went past the limit may have been the last.
      if (this.#cutOff) throw this.#cutOff;
      return result;
    } catch (error) {
      await this.rollback();
      throw this.#cutOff ?? explained(error);
    }
  }

  /** Counted on the socket, since the client would hold even one huge value whole. */
  readonly #onData = (chunk: Buffer): void => {
    const { maxResultBytes } = this.#access.limits;
    this.#receivedBytes += chunk.length;
    if (this.#receivedBytes > maxResultBytes) {
      void this.#cut(`A result may take ${maxResultBytes} bytes. Ask for fewer rows or columns.`);
    }
  };

  /** Settings, temporary tables, cursors, locks and prepared statements all go before the next use. */
  async #release(statements: readonly string[]): Promise<void> {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    const { client } = this.#lease;
    client.connection.stream.off('data', this.#onData);
    let isClean = true;
    try {
      for (const statement of statements) await client.query(statement);
    } catch {
      isClean = false;
    }
    clearTimeout(this.#deadline);
    if (this.#cutOff === undefined) this.#lease.release(isClean);
  }

  /** A server goes on working after its client has gone, so the pool's slot is released only after its backend is terminated. */
  async #cut(message: string): Promise<void> {
    if (this.#cutOff) return;
    this.#cutOff = new ServiceError('limit', message);
    this.#hasEnded = true;
    clearTimeout(this.#deadline);
    this.#lease.client.connection.stream.destroy();

    const terminate = {
      text: 'SELECT pg_catalog.pg_terminate_backend($1)',
      values: [this.#backend],
      query_timeout: this.#access.limits.timeoutSeconds * 1000,
    };
    await Promise.allSettled([withConnection(this.#access.login, (client) => client.query(terminate))]);
    this.#lease.release(false);
  }
}

import { hash } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import type { Chain } from '../../../pipeline/chain.ts';
import type { JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import { traceOf } from '../../telemetry/log.ts';
import { PENDING, type Hold } from './hold.ts';
import { mentionFinder, type NamedTool } from './mentions.ts';
import { CheckQueue, type Check } from './queue.ts';
import { askPlugins, readersOf, type Verdict } from './verdict.ts';

export interface CheckOptions {
  chain: Chain;
  logger: Logger;
  /** Other tools are held back than before. */
  onChange: () => void;
}

/** Verdicts that come within this time are announced together, as each announcement rebuilds the catalogues. */
const ANNOUNCE_MS = 50;
const FAULT: Verdict = {
  hold: { type: 'error', code: 'INTERNAL_ERROR' },
  isFinal: false,
  isServerAway: false,
};

const hashOf = memoize((definition: JsonObject): string => hash('sha256', JSON.stringify(definition)));

/** Keeps what is known from this revision's `current` check of the tool, or the one `inherited` from the last. */
function carriedOver(fresh: Check, current: Check | undefined, inherited: Check | undefined): Check {
  const earlier = current ?? inherited;
  if (earlier?.content !== fresh.content || earlier.plugins !== fresh.plugins) return fresh;
  const hasSameShadows = earlier.shadows === fresh.shadows;
  if (earlier === current && hasSameShadows) return current;
  return { ...fresh, verdict: earlier.verdict, isDue: earlier.isDue || !hasSameShadows };
}

/** What the plugins of one revision make of the upstreams' tool definitions. */
export class DefinitionChecks {
  readonly #chain: Chain;
  readonly #logger: Logger;
  readonly #onChange: () => void;
  readonly #lifetime = new AbortController();
  /** By upstream. */
  readonly #queues = new Map<string, CheckQueue>();
  /** Dropped after the first update, so that no revision keeps an older one in memory. */
  #previous: DefinitionChecks | undefined;
  #announcement: NodeJS.Timeout | undefined;

  /** A verdict of `previous`, the revision that is serving, stands if neither the definition nor its plugins changed. */
  constructor(options: CheckOptions, previous: DefinitionChecks | undefined) {
    this.#chain = options.chain;
    this.#logger = options.logger;
    this.#onChange = options.onChange;
    this.#previous = this.isInUse ? previous : undefined;
    setMaxListeners(0, this.#lifetime.signal);
  }

  get isInUse(): boolean {
    return this.#chain.uses('tool_definition');
  }

  /** From now on, those of `tools` that are new or changed are held back until they have a verdict. */
  update(tools: ReadonlyMap<string, readonly NamedTool[]>, ownTools: readonly NamedTool[]): void {
    const mentionsIn = mentionFinder([...ownTools, ...[...tools.values()].flat()]);
    for (const [serverId, listed] of tools) {
      const queue = this.#queueOf(serverId);
      const inherited = this.#previous && this.#previous.#queues.get(serverId)?.checks;
      const checks = new Map<string, Check>();
      for (const tool of listed) {
        const { name, ownName, definition } = tool;
        const readers = readersOf(this.#chain, serverId, name);
        if (readers === undefined) continue;
        const payload = { name, definition, mentioned_tools: mentionsIn(tool) };
        const content = JSON.stringify([name, hashOf(definition), payload.mentioned_tools]);
        const fresh: Check = { ...readers, serverId, payload, content, verdict: undefined, isDue: true };
        checks.set(ownName, carriedOver(fresh, queue.checks.get(ownName), inherited?.get(ownName)));
      }
      queue.replace(checks);
    }
    this.#previous = undefined;
  }

  holdOn({ serverId, ownName }: Pick<NamedTool, 'serverId' | 'ownName'>): Hold | undefined {
    const check = this.#queues.get(serverId)?.checks.get(ownName);
    if (check?.verdict !== undefined) return check.verdict.hold;
    return check?.mayHold ? PENDING : undefined;
  }

  /** Resolves when the tools of one upstream, or of all, have verdicts, and the catalogues show them. */
  async decided(serverId?: string): Promise<void> {
    const queues = [...this.#queues].filter(([name]) => serverId === undefined || name === serverId);
    await Promise.all(queues.map(([, queue]) => queue.decided()));
    if (this.#announcement !== undefined) this.#announce();
  }

  stop(): void {
    this.#lifetime.abort();
    clearTimeout(this.#announcement);
  }

  #queueOf(serverId: string): CheckQueue {
    const queue =
      this.#queues.get(serverId) ??
      new CheckQueue({
        ask: (check) => this.#ask(check),
        onChange: () => void (this.#announcement ??= setTimeout(() => this.#announce(), ANNOUNCE_MS)),
        signal: this.#lifetime.signal,
      });
    this.#queues.set(serverId, queue);
    return queue;
  }

  async #ask(check: Check): Promise<Verdict> {
    const { signal } = this.#lifetime;
    if (signal.aborted) return FAULT;
    const release = this.#chain.holds.take();
    try {
      return await askPlugins(this.#chain, check, signal);
    } catch (error) {
      this.#logger.error(
        { upstream: check.serverId, error: traceOf(error) },
        'a definition could not be checked',
      );
      return FAULT;
    } finally {
      release();
    }
  }

  #announce(): void {
    clearTimeout(this.#announcement);
    this.#announcement = undefined;
    this.#onChange();
  }
}

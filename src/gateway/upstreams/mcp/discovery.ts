import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { UpstreamHealth } from '../../../api/replica-status.ts';
import { ignore } from '../../../mcp/client/channel.ts';
import type { McpClient } from '../../../mcp/client/client.ts';
import { toConnectionError } from '../../../mcp/client/errors.ts';
import type { ServerDescription } from '../../../mcp/client/handshake.ts';
import { backoffMs, waitAtMost } from '../../../mcp/client/waiting.ts';
import type { Notification } from '../../../mcp/jsonrpc.ts';
import { objectAt } from '../../../mcp/protocol.ts';
import { ACKNOWLEDGED, listenTo } from './listen.ts';
import { drain, LIST_NAMES, LISTS, type ListName, type Listing } from './listing.ts';

const POLL_MS = 30_000;
const LEAST_GAP_MS = 200;
const LISTING_TIMEOUT_MS = 15_000;
const EMPTY: Listing = new Map();

/** Keeps one upstream's lists and health up to date. While it is away, the last lists are remembered. */
export class Discovery {
  state: UpstreamHealth['state'] = 'connecting';
  message: string | undefined;
  server: ServerDescription | undefined;
  readonly lists: Record<ListName, Listing> = {
    tools: EMPTY,
    prompts: EMPTY,
    resources: EMPTY,
    resourceTemplates: EMPTY,
  };
  /** Resolves when the first attempt has ended, either way. */
  readonly firstAttempt: Promise<void>;
  readonly #client: McpClient;
  readonly #logger: Logger;
  readonly #onChange: () => void;
  readonly #lifetime = new AbortController();
  /** The lists that the server says have changed. */
  readonly #announced = new Set<ListName>();
  #nextAttempt = Promise.withResolvers<void>();
  #wakeUp = Promise.withResolvers<void>();
  #isListening = false;

  constructor(client: McpClient, logger: Logger, onChange: () => void) {
    this.#client = client;
    this.#logger = logger;
    this.#onChange = onChange;
    this.firstAttempt = this.#nextAttempt.promise;
    void this.#run();
  }

  /** Looks again soon. Resolves when an attempt that began after this call has ended. */
  refresh(): Promise<void> {
    // An upstream that is away is already being tried, at a pace that spares it.
    if (this.state === 'ok') this.#wakeUp.resolve();
    return this.#nextAttempt.promise;
  }

  hear({ method }: Notification): void {
    const changed = LIST_NAMES.filter(
      (list) => method === `notifications/${LISTS[list].capability}/list_changed`,
    );
    for (const list of changed) this.#announced.add(list);
    // Changes made before a stream was open were announced to nobody.
    if (changed.length > 0 || method === ACKNOWLEDGED) this.#wakeUp.resolve();
  }

  stop(): void {
    this.#lifetime.abort();
    this.#wakeUp.resolve();
  }

  async #run(): Promise<void> {
    const { signal } = this.#lifetime;
    for (let failures = 0; !signal.aborted;) {
      const attempt = this.#nextAttempt;
      this.#nextAttempt = Promise.withResolvers();
      this.#wakeUp = Promise.withResolvers();
      await this.#attempt();
      attempt.resolve();

      failures = this.state === 'ok' ? 0 : failures + 1;
      const pauseMs = failures === 0 ? POLL_MS * (0.75 + Math.random() / 4) : backoffMs(failures);
      await sleep(LEAST_GAP_MS, undefined, { signal }).catch(ignore);
      await waitAtMost(this.#wakeUp.promise, pauseMs);
    }
    this.#nextAttempt.resolve();
  }

  async #attempt(): Promise<void> {
    const before = { state: this.state, message: this.message, lists: { ...this.lists } };
    try {
      this.server = await this.#client.connect(this.#lifetime.signal);
      const problems = await this.#readLists(this.server);
      // Reading them may have found a server of another era.
      this.server = await this.#client.connect(this.#lifetime.signal);
      this.state = 'ok';
      this.message = problems[0];
      this.#listen(this.server);
    } catch (error) {
      if (this.#lifetime.signal.aborted) return;
      this.state = 'unreachable';
      this.message = explain(error);
    }

    if (this.state !== before.state || this.message !== before.message) {
      if (this.state === 'ok')
        this.#logger.info({ protocol: this.server?.version, problem: this.message }, 'upstream is up');
      else this.#logger.warn({ reason: this.message }, 'upstream is unreachable, so its tools are hidden');
    }
    const hasNewList = LIST_NAMES.some((list) => this.lists[list] !== before.lists[list]);
    if (hasNewList || this.state !== before.state) this.#onChange();
  }

  /** Throws if the tools cannot be read, or nothing can. Else it returns what is wrong with the other lists. */
  async #readLists({ capabilities }: ServerDescription): Promise<string[]> {
    const signal = AbortSignal.any([this.#lifetime.signal, AbortSignal.timeout(LISTING_TIMEOUT_MS)]);
    // Tools are always asked for, which also shows whether the server is still there.
    const isOffered = (list: ListName): boolean => list === 'tools' || LISTS[list].capability in capabilities;
    const read = async (list: ListName): Promise<void> => {
      const wasAnnounced = this.#announced.delete(list);
      const listing = isOffered(list) ? await drain(this.#client, list, signal) : EMPTY;
      const isSame = JSON.stringify([...listing]) === JSON.stringify([...this.lists[list]]);
      if (wasAnnounced || !isSame) this.lists[list] = listing;
    };

    const settled = await Promise.allSettled(LIST_NAMES.map(read));
    const hasFailed = (list: ListName): boolean => settled[LIST_NAMES.indexOf(list)]?.status === 'rejected';
    const errors = settled.flatMap((each): unknown[] => (each.status === 'rejected' ? [each.reason] : []));
    const isDown =
      'tools' in capabilities ? hasFailed('tools') : LIST_NAMES.filter(isOffered).every(hasFailed);
    if (isDown) throw errors[0];
    return errors.map(explain);
  }

  #listen({ era, capabilities }: ServerDescription): void {
    const changing = ['tools', 'prompts', 'resources'].filter(
      (name) => objectAt(capabilities, name).listChanged,
    );
    if (this.#isListening || era !== 'modern' || changing.length === 0) return;
    this.#isListening = true;
    void listenTo(this.#client, {
      filter: Object.fromEntries(changing.map((name) => [`${name}ListChanged`, true])),
      signal: this.#lifetime.signal,
      onNotification: (notification) => this.hear(notification),
      onEnd: (wasAcknowledged) => void (wasAcknowledged && this.refresh()),
    }).then(() => (this.#isListening = false));
  }
}

function explain(error: unknown): string {
  const timedOut = error instanceof DOMException && error.name === 'TimeoutError';
  return timedOut
    ? `The server gave no list in ${LISTING_TIMEOUT_MS / 1000} s.`
    : toConnectionError(error).message;
}

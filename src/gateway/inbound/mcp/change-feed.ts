import type { JsonObject } from '../../../util/json.ts';
import { waitAtMost } from '../../../mcp/client/waiting.ts';
import type { Notification } from '../../../mcp/jsonrpc.ts';
import { withMeta } from '../../../mcp/protocol.ts';
import { listFilter } from '../../call/authorize.ts';
import { traceOf } from '../../telemetry/log.ts';
import { LIST_NAMES, LISTS, type ListName } from '../../upstreams/mcp/listing.ts';
import type { Sender } from '../../upstreams/outbound.ts';
import type { Upstream } from '../../upstreams/mcp/upstream.ts';
import type { Watch } from '../../upstreams/mcp/watches.ts';
import { sharedStateOf, type McpHttpContext } from './context.ts';
import { nameAt, visibleEntries } from './lists.ts';
import type { ResourceWatch } from './session-records.ts';

export interface FeedOptions {
  sender: Sender;
  /** Of `tools`, `prompts` and `resources`: those whose changes the caller wants to hear of. */
  lists: readonly string[];
  watches(): Promise<Iterable<ResourceWatch>>;
  /** Added to each notification. */
  meta?: JsonObject;
}

const MAX_QUEUED = 1000;
const START_WAIT_MS = 2000;

/** Tells one open stream when the lists that its caller sees have changed, and the resources that it watches. */
export class ChangeFeed {
  readonly #http: McpHttpContext;
  readonly #options: FeedOptions;
  /** For each list, the names and definitions that were last visible. */
  readonly #seen = new Map<ListName, unknown[]>();
  readonly #watching = new Map<string, { watch: Watch; upstream: Upstream }>();
  /** Repeats merge here while the caller is slow. */
  readonly #queue = new Map<string, Notification>();
  #synced = Promise.resolve();
  #state: 'held' | 'idle' | 'sending' | 'closed' = 'held';
  readonly #onChange = (): void => void this.sync();

  constructor(http: McpHttpContext, options: FeedOptions) {
    this.#http = http;
    this.#options = options;
    sharedStateOf(http).catalogue.on('change', this.#onChange);
  }

  /** Catches up with the catalogue, the revision and the wanted watches. The first call notes where they stand. */
  sync(): Promise<void> {
    this.#synced = this.#synced
      .then(() => this.#compareLists())
      .then(() => this.#moveWatches())
      .catch((error: unknown) =>
        this.#http.exchange.logger.error({ error: traceOf(error) }, 'a stream missed a change'),
      );
    return this.#synced;
  }

  /** Nothing is sent before this. */
  release(): void {
    if (this.#state === 'held') this.#state = 'idle';
    void this.#send();
  }

  close(): void {
    this.#state = 'closed';
    sharedStateOf(this.#http).catalogue.off('change', this.#onChange);
    for (const { watch } of this.#watching.values()) watch.stop();
  }

  async #compareLists(): Promise<void> {
    const changed = new Set<string>();
    for (const list of LIST_NAMES.filter((name) => this.#options.lists.includes(LISTS[name].capability))) {
      const entries = await visibleEntries(this.#http, list);
      // An upstream's definitions stay the same objects until they change. The gateway's own are made for each revision.
      const now = entries.flatMap((entry) => [
        nameAt(this.#http, entry),
        entry.upstream ? entry.definition : JSON.stringify(entry.definition),
      ]);
      const before = this.#seen.get(list) ?? now;
      if (before.length !== now.length || before.some((item, index) => item !== now[index]))
        changed.add(LISTS[list].capability);
      this.#seen.set(list, now);
    }
    for (const name of changed) this.#enqueue({ method: `notifications/${name}/list_changed` });
  }

  async #moveWatches(): Promise<void> {
    const { exchange } = this.#http;
    const watches = [...(await this.#options.watches())];
    const isAllowed = watches.length > 0 ? await listFilter(exchange, 'resource') : () => false;
    if (this.#state === 'closed') return;
    const wanted = new Map(
      watches.filter((each) => isAllowed(each.upstreamUri, each.upstream)).map((each) => [each.uri, each]),
    );

    const { upstreams } = exchange.revision;
    for (const [uri, { watch, upstream }] of this.#watching) {
      if (!watch.hasEnded && upstreams.find(wanted.get(uri)?.upstream ?? '') === upstream) continue;
      watch.stop();
      this.#watching.delete(uri);
    }
    const starting: Promise<unknown>[] = [];
    for (const { uri, upstreamUri, upstream: serverId } of wanted.values()) {
      const upstream = upstreams.find(serverId);
      if (!upstream || this.#watching.has(uri)) continue;
      const watch = upstream.watch(upstreamUri, this.#options.sender, (updated) => {
        const named = updated === upstreamUri || !isAllowed(updated, serverId) ? uri : updated;
        this.#enqueue({ method: 'notifications/resources/updated', params: { uri: named } });
      });
      this.#watching.set(uri, { watch, upstream });
      starting.push(watch.started);
    }
    if (starting.length > 0) await waitAtMost(Promise.all(starting), START_WAIT_MS);
  }

  #enqueue(notification: Notification): void {
    if (this.#queue.size < MAX_QUEUED) this.#queue.set(JSON.stringify(notification), notification);
    void this.#send();
  }

  async #send(): Promise<void> {
    if (this.#state !== 'idle') return;
    this.#state = 'sending';
    const { meta } = this.#options;
    for (const [key, { method, params }] of this.#queue) {
      this.#queue.delete(key);
      await this.#http.responder.push({ method, params: meta ? withMeta(params, meta) : params });
    }
    if (this.#state === 'sending') this.#state = 'idle';
  }
}

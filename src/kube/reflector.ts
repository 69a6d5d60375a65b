import { waitUnlessAborted } from '../util/signal.ts';
import type { KubeClient } from './client.ts';
import { hasStatusCode, KubeError } from './errors.ts';
import { ObjectCache, type Change } from './object-cache.ts';
import type { KubeObject, ObjectName, ResourceType } from './objects.ts';
import { backoffMs, type Backoff } from './backoff.ts';
import type { Selection, WatchEvent } from './wire.ts';

export interface ReflectorTiming {
  retry: Backoff;
  /** How often to look for a kind that the server does not know. */
  missingKindMs: number;
  /** How long a watch may be silent before it is replaced. Bookmarks come about once a minute. */
  idleMs: number;
  /** How long a quiet watch must stay open to count as working. */
  settleMs: number;
}

const TIMING: ReflectorTiming = {
  retry: { firstMs: 1000, maxMs: 30_000 },
  missingKindMs: 2000,
  idleMs: 90_000,
  settleMs: 1000,
};

const CATCH_UP_POLL_MS = 50;

export interface ReflectorOptions extends Selection {
  /** Hears of each failed request, all of which are tried again, and of what a listener throws. */
  onError: (error: unknown) => void;
  timing?: Partial<ReflectorTiming>;
}

/** Keeps a copy of a selection of objects current, by listing and then watching. It never gives up. */
export class Reflector {
  readonly type: ResourceType;
  readonly #client: KubeClient;
  readonly #options: ReflectorOptions;
  readonly #timing: ReflectorTiming;
  readonly #cache = new ObjectCache();
  readonly #changeListeners: ((change: Change) => void)[] = [];
  readonly #missingListeners: ((missing: boolean) => void)[] = [];
  readonly #stopping = new AbortController();
  readonly #firstList = Promise.withResolvers<void>();
  #running: Promise<void> | undefined;
  /** Where the next watch resumes. Unset when a list must come first. */
  #resourceVersion: string | undefined;
  #missing = false;
  #failures = 0;
  #staleSince: number | undefined = performance.now();

  constructor(client: KubeClient, type: ResourceType, options: ReflectorOptions) {
    this.type = type;
    this.#client = client;
    this.#options = options;
    this.#timing = { ...TIMING, ...options.timing };
  }

  /** Resolves when the first list is in the cache, and listeners have heard of it. */
  get synced(): Promise<void> {
    return this.#firstList.promise;
  }

  /** True while the server does not know the kind, because its CRD is not installed. */
  get missing(): boolean {
    return this.#missing;
  }

  /** For how long the cache has been out of touch with the server; 0 while all is well. */
  get staleMs(): number {
    return this.#staleSince === undefined ? 0 : performance.now() - this.#staleSince;
  }

  /** Resolves once the cache is in touch with the server, or the reflector has stopped. */
  async catchUp(): Promise<void> {
    const { signal } = this.#stopping;
    while (this.#staleSince !== undefined && !signal.aborted)
      await waitUnlessAborted(CATCH_UP_POLL_MS, signal);
  }

  get(name: ObjectName): KubeObject | undefined {
    return this.#cache.get(name);
  }

  list(): KubeObject[] {
    return this.#cache.list();
  }

  /** The listener runs after the cache has changed. Add it before `start` to hear of the first list. */
  onChange(listener: (change: Change) => void): void {
    this.#changeListeners.push(listener);
  }

  onMissingChange(listener: (missing: boolean) => void): void {
    this.#missingListeners.push(listener);
  }

  start(): void {
    this.#running ??= this.#run();
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    await this.#running;
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      try {
        if (this.#resourceVersion === undefined) await this.#list();
        else await this.#watch(this.#resourceVersion);
      } catch (error) {
        if (!signal.aborted) await this.#recoverFrom(error);
      }
    }
  }

  async #list(): Promise<void> {
    const { signal } = this.#stopping;
    const list = await this.#client.list(this.type, this.#options, { signal }).catch((error: unknown) => {
      if (hasStatusCode(error, 404)) return undefined;
      throw error;
    });

    const wasMissing = this.#missing;
    this.#missing = list === undefined;
    this.#resourceVersion = list?.resourceVersion;
    this.#staleSince = undefined;
    this.#announce(this.#changeListeners, this.#cache.replaceAll(list?.items ?? []));
    if (this.#missing !== wasMissing) this.#announce(this.#missingListeners, [this.#missing]);
    this.#firstList.resolve();
    if (this.#missing) await waitUnlessAborted(this.#timing.missingKindMs, signal);
  }

  async #watch(resourceVersion: string): Promise<void> {
    const idle = new AbortController();
    const signal = AbortSignal.any([this.#stopping.signal, idle.signal]);
    const idleTimer = setTimeout(() => idle.abort(), this.#timing.idleMs);
    let settleTimer: NodeJS.Timeout | undefined;
    let hasWorked = false;
    const markWorking = (): void => {
      hasWorked = true;
      this.#failures = 0;
      this.#staleSince = undefined;
    };

    try {
      const events = await this.#client.watch(this.type, this.#options, resourceVersion, signal);
      settleTimer = setTimeout(markWorking, this.#timing.settleMs);
      for await (const event of events) {
        idleTimer.refresh();
        markWorking();
        this.#take(event);
      }
    } catch (error) {
      if (!idle.signal.aborted) throw error;
    } finally {
      clearTimeout(idleTimer);
      clearTimeout(settleTimer);
    }

    // A server that hangs up at once must not be asked again at once.
    if (!hasWorked) throw new Error(`The watch of ${this.type.plural} ended before it had begun.`);
    this.#staleSince = performance.now();
  }

  #take(event: WatchEvent): void {
    if (event.type === 'BOOKMARK') {
      this.#resourceVersion = event.resourceVersion;
      return;
    }
    const { object } = event;
    this.#resourceVersion = object.metadata.resourceVersion;
    const changes = event.type === 'DELETED' ? this.#cache.remove(object.metadata) : this.#cache.put(object);
    this.#announce(this.#changeListeners, changes);
  }

  async #recoverFrom(error: unknown): Promise<void> {
    this.#staleSince ??= performance.now();
    this.#failures++;

    // 404: the CRD is gone. 410: our version is too old. 504: it is too new, as after a restore of etcd.
    const cannotResume = this.#resourceVersion !== undefined && hasStatusCode(error, 404, 410, 504);
    if (cannotResume) this.#resourceVersion = undefined;
    if (cannotResume && this.#failures === 1) return;

    this.#options.onError(error);
    const askedMs = error instanceof KubeError ? (error.retryAfterMs ?? 0) : 0;
    await waitUnlessAborted(
      Math.max(askedMs, backoffMs(this.#timing.retry, this.#failures)),
      this.#stopping.signal,
    );
  }

  #announce<Item>(listeners: ((item: Item) => void)[], changes: Item[]): void {
    for (const item of changes) {
      for (const listener of listeners) {
        try {
          listener(item);
        } catch (error) {
          this.#options.onError(error);
        }
      }
    }
  }
}

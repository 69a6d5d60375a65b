import type { CallError } from '../../call-error.ts';

export type OnUpdate = (uri: string) => void;

export interface Watch {
  /** Resolves with an error if the server turns the subscription down. */
  started: Promise<CallError | undefined>;
  /** True once the server has turned it down, or its upstream or session has closed. */
  readonly hasEnded: boolean;
  stop(): void;
}

/** Subscribes on the server, until `signal` aborts. */
type Subscribe = (uri: string, signal: AbortSignal) => Watch['started'];

interface Watcher {
  onUpdate: OnUpdate;
}

interface Subscription {
  started: Watch['started'];
  watchers: Set<Watcher>;
  controller: AbortController;
  hasFailed: boolean;
}

/** One subscription on the server for each resource, however many watch it. */
export class Watches {
  readonly #subscriptions = new Map<string, Subscription>();
  readonly #subscribe: Subscribe;

  constructor(subscribe: Subscribe) {
    this.#subscribe = subscribe;
  }

  get uris(): string[] {
    return [...this.#subscriptions.keys()];
  }

  add(uri: string, onUpdate: OnUpdate): Watch {
    const known = this.#subscriptions.get(uri);
    const subscription = known && !known.hasFailed ? known : this.#open(uri, known);
    const watcher = { onUpdate };
    subscription.watchers.add(watcher);
    return {
      started: subscription.started,
      get hasEnded() {
        return subscription.hasFailed || subscription.controller.signal.aborted;
      },
      stop: () => this.#remove(uri, watcher),
    };
  }

  /** An update may name a part of the resource that was subscribed to. `only` says which that was, if known. */
  announce(updated: string, only?: string): void {
    for (const [uri, { watchers }] of this.#subscriptions) {
      if ((only ?? uri) !== uri || !isWithin(updated, uri)) continue;
      for (const { onUpdate } of watchers) onUpdate(updated);
    }
  }

  close(): void {
    for (const { controller } of this.#subscriptions.values()) controller.abort();
    this.#subscriptions.clear();
  }

  /** One that `failed` is tried afresh, and hands its watchers on. */
  #open(uri: string, failed: Subscription | undefined): Subscription {
    const controller = new AbortController();
    const started = this.#subscribe(uri, controller.signal);
    const subscription = { started, controller, watchers: failed?.watchers ?? new Set(), hasFailed: false };
    void started.then((error) => (subscription.hasFailed = error !== undefined));
    this.#subscriptions.set(uri, subscription);
    failed?.controller.abort();
    return subscription;
  }

  #remove(uri: string, watcher: Watcher): void {
    const subscription = this.#subscriptions.get(uri);
    if (!subscription?.watchers.delete(watcher) || subscription.watchers.size > 0) return;
    this.#subscriptions.delete(uri);
    subscription.controller.abort();
  }
}

function isWithin(updated: string, uri: string): boolean {
  if (!updated.startsWith(uri)) return false;
  return updated === uri || uri.endsWith('/') || /[/?#]/.test(updated.charAt(uri.length));
}

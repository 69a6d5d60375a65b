import type { RpcError } from '../../mcp/jsonrpc.ts';

export type OnUpdate = (uri: string) => void;

export interface Watch {
  /** Resolves with an error if the server turns the subscription down. */
  started: Promise<RpcError | undefined>;
  /** True once its upstream or session has closed. */
  readonly hasEnded: boolean;
  stop(): void;
}

/** Subscribes on the server, until `signal` aborts. */
type Subscribe = (uri: string, signal: AbortSignal) => Watch['started'];

interface Subscription {
  started: Watch['started'];
  watchers: Set<{ onUpdate: OnUpdate }>;
  controller: AbortController;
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
    const { started, watchers, controller } = this.#subscriptions.get(uri) ?? this.#open(uri);
    const watcher = { onUpdate };
    watchers.add(watcher);
    return {
      started,
      get hasEnded() {
        return controller.signal.aborted;
      },
      stop: () => {
        if (!watchers.delete(watcher) || watchers.size > 0 || controller.signal.aborted) return;
        this.#subscriptions.delete(uri);
        controller.abort();
      },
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

  #open(uri: string): Subscription {
    const controller = new AbortController();
    const subscription = {
      started: this.#subscribe(uri, controller.signal),
      watchers: new Set<{ onUpdate: OnUpdate }>(),
      controller,
    };
    this.#subscriptions.set(uri, subscription);
    return subscription;
  }
}

function isWithin(updated: string, uri: string): boolean {
  if (!updated.startsWith(uri)) return false;
  return updated === uri || uri.endsWith('/') || /[/?#]/.test(updated.charAt(uri.length));
}

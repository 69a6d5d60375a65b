import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { KubeClient } from './client.ts';
import { clip, hasStatusCode } from './errors.ts';
import { EVENT, type KubeObject, type Manifest } from './objects.ts';

const MAX_MESSAGE_LENGTH = 1024;
const MAX_IN_FLIGHT = 100;
/** The server keeps an Event for about this long. */
const REMEMBER_MS = 60 * 60 * 1000;

export interface EventDetails {
  type: 'Normal' | 'Warning';
  reason: string;
  message: string;
}

export interface RecorderOptions {
  /** Shown under "From" by `kubectl describe`. */
  component: string;
  onError: (error: unknown) => void;
}

/** Writes Events, as a best effort. A repeated Event for the same generation of an object is not written again. */
export class EventRecorder {
  readonly #client: KubeClient;
  readonly #options: RecorderOptions;
  readonly #recorded = new LRUCache<string, true>({ max: 20_000, ttl: REMEMBER_MS, updateAgeOnGet: true });
  readonly #inFlight = new Set<Promise<void>>();

  constructor(client: KubeClient, options: RecorderOptions) {
    this.#client = client;
    this.#options = options;
  }

  /** Returns at once, and never throws. */
  record(object: KubeObject, details: EventDetails): void {
    const name = eventName(object, details);
    if (this.#recorded.get(name) || this.#inFlight.size >= MAX_IN_FLIGHT) return;
    this.#recorded.set(name, true);
    const sending = this.#send(this.#manifest(name, object, details));
    this.#inFlight.add(sending);
    void sending.finally(() => this.#inFlight.delete(sending));
  }

  async flush(): Promise<void> {
    await Promise.all(this.#inFlight);
  }

  async #send(event: Manifest): Promise<void> {
    try {
      await this.#client.create(EVENT, event);
    } catch (error) {
      // 409: an earlier process has recorded it.
      if (hasStatusCode(error, 409)) return;
      this.#recorded.delete(event.metadata.name);
      this.#options.onError(error);
    }
  }

  #manifest(name: string, { apiVersion, kind, metadata }: KubeObject, details: EventDetails): Manifest {
    const { namespace, uid } = metadata;
    const now = new Date().toISOString();
    return {
      metadata: { namespace, name },
      involvedObject: { apiVersion, kind, namespace, name: metadata.name, uid },
      type: details.type,
      reason: details.reason,
      message: clip(details.message, MAX_MESSAGE_LENGTH),
      source: { component: this.#options.component },
      firstTimestamp: now,
      lastTimestamp: now,
      count: 1,
    };
  }
}

function eventName({ metadata }: KubeObject, { type, reason, message }: EventDetails): string {
  const content = JSON.stringify([metadata.uid, metadata.generation, type, reason, message]);
  const prefix = metadata.name.slice(0, 200).replace(/[.-]+$/, '');
  return `${prefix}.${createHash('sha256').update(content).digest('hex').slice(0, 16)}`;
}

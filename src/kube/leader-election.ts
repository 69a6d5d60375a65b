import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { z } from 'zod';
import { waitUnlessAborted } from '../util/signal.ts';
import type { KubeClient } from './client.ts';
import { hasStatusCode } from './errors.ts';
import { LEASE, type KubeObject, type ObjectName } from './objects.ts';

export interface ElectionTiming {
  /** How long a standby must see the Lease unchanged before it takes over. */
  leaseSeconds: number;
  /** How long the leader goes on without a renewal. Shorter than the lease, so that it stops first. */
  renewDeadlineMs: number;
  retryMs: number;
}

const TIMING: ElectionTiming = { leaseSeconds: 15, renewDeadlineMs: 10_000, retryMs: 2000 };

export interface ElectionOptions {
  lease: ObjectName;
  /** Another replica may be about to lead, and a Lease fences nothing: end the process. */
  onLost: () => void;
  /** Hears of each failed request, all of which are tried again. */
  onError: (error: unknown) => void;
  timing?: ElectionTiming;
}

const leaseSpec = z.object({
  holderIdentity: z.string().optional(),
  leaseDurationSeconds: z.number().optional(),
  acquireTime: z.string().optional(),
  renewTime: z.string().optional(),
  leaseTransitions: z.number().optional(),
});
type LeaseSpec = z.infer<typeof leaseSpec>;

/** One candidate for a Lease. It leads at most once. */
export class LeaderElection {
  /** The suffix tells a restarted container from its previous run. */
  readonly identity = `${hostname()}_${randomBytes(6).toString('hex')}`;
  readonly #client: KubeClient;
  readonly #options: ElectionOptions;
  readonly #timing: ElectionTiming;
  readonly #stopping = new AbortController();
  readonly #elected = Promise.withResolvers<boolean>();
  #campaign: Promise<void> | undefined;
  /** Set while we lead. */
  #renewDeadline: NodeJS.Timeout | undefined;
  /** The Lease as our last renewal left it, if that succeeded. */
  #written: KubeObject | undefined;
  #lastSeen = { record: '', since: 0 };

  constructor(client: KubeClient, options: ElectionOptions) {
    this.#client = client;
    this.#options = options;
    this.#timing = options.timing ?? TIMING;
  }

  get isLeader(): boolean {
    return this.#renewDeadline !== undefined;
  }

  /** Resolves with true once we lead, or with false if `release` came first. Renewal goes on by itself. */
  acquire(): Promise<boolean> {
    this.#campaign ??= this.#run();
    return this.#elected.promise;
  }

  /** Stops, and frees the Lease so that a standby need not wait for it to expire. Finish all work first. */
  async release(): Promise<void> {
    this.#stop();
    await this.#campaign;
    const signal = AbortSignal.timeout(this.#timing.renewDeadlineMs / 2);
    try {
      const lease = await this.#client.get(LEASE, this.#options.lease, { signal });
      if (lease === undefined || specOf(lease).holderIdentity !== this.identity) return;
      await this.#client.replace(
        LEASE,
        { ...lease, spec: { ...specOf(lease), holderIdentity: '' } },
        { signal },
      );
    } catch (error) {
      this.#options.onError(error);
    }
  }

  async #run(): Promise<void> {
    const { signal } = this.#stopping;
    while (!signal.aborted) {
      // Others time the lease from our write, so our own deadline must start before it.
      const startedAt = performance.now();
      try {
        const isOurs = await this.#claim();
        if (signal.aborted) break;
        if (isOurs) this.#leadUntil(startedAt + this.#timing.renewDeadlineMs);
        else if (this.isLeader) this.#lose();
      } catch (error) {
        // 409: someone wrote first, and the next round shows who.
        if (!hasStatusCode(error, 409)) this.#options.onError(error);
      }
      await waitUnlessAborted(this.#timing.retryMs, signal);
    }
  }

  /** Takes or renews the Lease by compare-and-swap. False if another holds it. */
  async #claim(): Promise<boolean> {
    // Half the deadline, so that one request that hangs leaves time for another.
    const signal = AbortSignal.timeout(this.#timing.renewDeadlineMs / 2);
    // A busy leader has little time for round trips, and the write fails anyway if this is out of date.
    const written = this.#written;
    this.#written = undefined;
    const lease = written ?? (await this.#client.get(LEASE, this.#options.lease, { signal }));
    const held = lease && specOf(lease);
    if (!this.#isFree(held)) return false;

    const spec = this.#claimed(held);
    this.#written = lease
      ? await this.#client.replace(LEASE, { ...lease, spec }, { signal })
      : await this.#client.create(LEASE, { metadata: { ...this.#options.lease }, spec }, { signal });
    return true;
  }

  #isFree(held: LeaseSpec | undefined): boolean {
    // Clocks differ, so expiry is judged by how long we ourselves have seen the same record.
    if (held !== undefined) {
      const isAnothers = Boolean(held.holderIdentity) && held.holderIdentity !== this.identity;
      const record = isAnothers ? JSON.stringify(held) : '';
      if (record !== this.#lastSeen.record) this.#lastSeen = { record, since: performance.now() };
    }
    // A holder whose Lease was deleted still believes that it leads, so its last record goes on counting.
    if (this.#lastSeen.record === '') return true;
    const leaseSeconds = held?.leaseDurationSeconds ?? this.#timing.leaseSeconds;
    return performance.now() - this.#lastSeen.since >= leaseSeconds * 1000;
  }

  #claimed(held: LeaseSpec | undefined): LeaseSpec {
    // The server insists on six fraction digits.
    const now = new Date().toISOString().replace('Z', '000Z');
    if (held?.holderIdentity === this.identity) return { ...held, renewTime: now };
    return {
      holderIdentity: this.identity,
      leaseDurationSeconds: this.#timing.leaseSeconds,
      acquireTime: now,
      renewTime: now,
      leaseTransitions: held === undefined ? 0 : (held.leaseTransitions ?? 0) + 1,
    };
  }

  #leadUntil(deadline: number): void {
    clearTimeout(this.#renewDeadline);
    this.#renewDeadline = setTimeout(() => this.#lose(), deadline - performance.now());
    this.#elected.resolve(true);
  }

  #lose(): void {
    this.#stop();
    this.#options.onLost();
  }

  #stop(): void {
    this.#stopping.abort();
    clearTimeout(this.#renewDeadline);
    this.#renewDeadline = undefined;
    this.#elected.resolve(false);
  }
}

function specOf(lease: KubeObject): LeaseSpec {
  return leaseSpec.parse(lease.spec ?? {});
}

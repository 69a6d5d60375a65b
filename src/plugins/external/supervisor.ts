import { setTimeout as sleep } from 'node:timers/promises';
import { cpexPlacement, placementOf } from '../../cpex/config.ts';
import type { Placement } from '../../api/fields/hooks.ts';
import { canonicalJson, isJsonObject } from '../../util/json.ts';
import type { HookRequest } from '../../cpex/plugin-wire.ts';
import type { Signal } from '../../util/signal.ts';
import { ignore } from '../../mcp/client/channel.ts';
import { PluginError } from '../../pipeline/plugin-error.ts';
import type { RemoteState, TraceHeaders } from '../../pipeline/plugin.ts';
import { checked, safeError } from './errors.ts';
import { Link } from './link.ts';
import type { ExternalOptions } from './options.ts';
import type { Dialer, Transport } from './transport.ts';

export interface ProbeSettings {
  /** Between probes. */
  intervalMs: number;
  probeTimeoutMs: number;
  /** Connections are then replaced, so that load reaches new replicas. */
  maxLinkAgeMs: number;
  /** A process that misses this many probes in a row is replaced. */
  maxMissedProbes: number;
}

// A probe that hangs and the pause after it take 4 s, so a server that is back is found within 5.
export const PROBE_SETTINGS: ProbeSettings = {
  intervalMs: 1000,
  probeTimeoutMs: 3000,
  maxLinkAgeMs: 30_000,
  maxMissedProbes: 8,
};

/**
 * Keeps a link to a plugin's server, and knows how the server is doing. A call is tried whatever the last
 * probe found, so that a slow probe never makes one skip its guardrail.
 */
export class Supervisor {
  readonly firstContact: Promise<void>;
  state: RemoteState = { state: 'connecting' };
  readonly #dialer: Dialer;
  readonly #options: ExternalOptions;
  readonly #probing: ProbeSettings;
  readonly #lifetime = new AbortController();
  readonly #retiring = new Set<Promise<void>>();
  readonly #watching: Promise<void>;
  #link: Link;
  #answeredCalls = 0;
  #missedProbes = 0;

  constructor(dialer: Dialer, options: ExternalOptions, probing: ProbeSettings) {
    this.#dialer = dialer;
    this.#options = options;
    this.#probing = probing;
    this.#link = new Link(dialer.open());
    this.firstContact = this.#check(dialer.firstContactMs);
    this.#watching = this.firstContact.then(() => this.#watch());
  }

  async invoke(request: HookRequest, signal: Signal, trace?: TraceHeaders): Promise<unknown> {
    try {
      this.#lifetime.signal.throwIfAborted();
      const isPatient = this.state.state !== 'unreachable';
      const reply = await this.#link.send(
        (transport) => transport.invoke(request, signal, trace),
        signal,
        isPatient,
      );
      this.#answeredCalls++;
      return reply;
    } catch (error) {
      signal.throwIfAborted();
      throw safeError(error);
    }
  }

  async close(): Promise<void> {
    if (!this.#lifetime.signal.aborted) {
      this.#lifetime.abort(new PluginError('PLUGIN_UNREACHABLE', 'The plugin has been shut down.'));
      this.#retire(this.#link);
    }
    await this.#watching;
    await Promise.all(this.#retiring);
  }

  async #watch(): Promise<void> {
    const { intervalMs, probeTimeoutMs, maxLinkAgeMs } = this.#probing;
    const { ownsProcess, firstContactMs } = this.#dialer;
    const timer = { signal: this.#lifetime.signal, ref: false };
    while (await sleep(intervalMs, true, timer).catch(() => false)) {
      const isOld = !ownsProcess && Date.now() - this.#link.openedAt > maxLinkAgeMs;
      // A process that was replaced, or that ended, needs as long to start as it did at first.
      const isRestarting = ownsProcess && this.state.state !== 'ok' && this.#missedProbes === 0;
      await this.#check(isRestarting ? firstContactMs : probeTimeoutMs);
      if (isOld && this.state.state === 'ok') await this.#renew();
    }
  }

  async #check(timeoutMs: number): Promise<void> {
    const answeredBefore = this.#answeredCalls;
    const timeout = AbortSignal.timeout(timeoutMs);
    try {
      this.#report({ state: 'ok', entry: await this.#probe(this.#link, timeout) });
      this.#missedProbes = 0;
    } catch (error) {
      const isJustBusy = timeout.aborted && this.#answeredCalls > answeredBefore;
      if (isJustBusy || this.#lifetime.signal.aborted) return;
      const message = timeout.aborted ? 'The server did not answer in time.' : safeError(error).message;
      this.#report({ state: 'unreachable', message, entry: this.state.entry });
      this.#missedProbes = timeout.aborted ? this.#missedProbes + 1 : 0;

      // A connection may be dead without having closed. A process that ends is restarted by its transport.
      if (!this.#dialer.ownsProcess || this.#missedProbes >= this.#probing.maxMissedProbes) {
        this.#switchTo(new Link(this.#dialer.open()));
      }
    }
  }

  /** Calls move to new connections only once those have been seen to work. */
  async #renew(): Promise<void> {
    if (this.#lifetime.signal.aborted) return;
    const fresh = new Link(this.#dialer.open());
    const entry = await this.#probe(fresh, AbortSignal.timeout(this.#probing.probeTimeoutMs)).catch(ignore);
    if (entry) this.#switchTo(fresh);
    else this.#retire(fresh);
  }

  async #probe(link: Link, timeout: AbortSignal): Promise<Placement> {
    const { pluginName } = this.#options.external;
    const signal = AbortSignal.any([timeout, this.#lifetime.signal]);
    const describe = (transport: Transport): Promise<unknown> => transport.describe(pluginName, signal);
    const entry = await link.send(describe, signal, this.state.state === 'ok');

    if (entry === null || (isJsonObject(entry) && Object.keys(entry).length === 0)) {
      throw new PluginError(
        'PLUGIN_UNREACHABLE',
        `The server has no plugin "${pluginName}". Set pluginName.`,
      );
    }
    // CPEX finds an entry whatever its case, and then fails every call.
    const name = isJsonObject(entry) && typeof entry.name === 'string' ? entry.name : pluginName;
    if (name !== pluginName && name.toLowerCase() === pluginName.toLowerCase()) {
      throw new PluginError(
        'PLUGIN_UNREACHABLE',
        `The server spells the name "${name}". Set pluginName to that.`,
      );
    }
    return placementOf(checked(cpexPlacement, entry));
  }

  #switchTo(link: Link): void {
    if (this.#lifetime.signal.aborted) return this.#retire(link);
    this.#retire(this.#link);
    this.#link = link;
    this.#missedProbes = 0;
  }

  #retire(link: Link): void {
    const retired = link.retire().catch(ignore);
    this.#retiring.add(retired);
    void retired.then(() => this.#retiring.delete(retired));
  }

  #report(next: RemoteState): void {
    const previous = this.state;
    const hasSameEntry = canonicalJson(next.entry) === canonicalJson(previous.entry);
    if (hasSameEntry && next.state === previous.state && next.message === previous.message) return;
    this.state = hasSameEntry ? { ...next, entry: previous.entry } : next;

    const { logger, onChange } = this.#options;
    if (next.state === 'unreachable')
      logger.warn({ cause: next.message }, 'The plugin server cannot be used.');
    else if (previous.state !== 'ok') logger.info('The plugin server answers.');
    // Apart from the probe, so that a listener's error is not taken for the server's.
    if (onChange) queueMicrotask(onChange);
  }
}

import type { Registry } from 'prom-client';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import type { PluginReport, ShadowReport } from '../../pipeline/observer.ts';
import type { Target } from '../target.ts';
import type { InFlight } from './scrape.ts';
import { Count, Durations, Family, type Counter, type Histogram } from './series.ts';

export type CallOutcome =
  'ok' | 'blocked' | 'denied' | 'plugin_error' | 'upstream_error' | 'cancelled' | 'error';
export type UpstreamOutcome = 'ok' | 'error' | 'timeout' | 'cancelled';

const CALL_BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];
const HOOK_BUCKETS = [0.00005, 0.00025, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];

/** Every label's values come from the config or from a fixed list, never from a caller. */
export class Metrics {
  readonly #families: (Counter | Histogram)[] = [];

  readonly #requests = this.#counter('http_requests_total', 'HTTP requests.', 'route', 'status');
  readonly #calls = this.#counter('calls_total', 'Calls, by how they ended.', 'kind', 'upstream', 'outcome');
  readonly #callTime = this.#timer('call', 'Whole calls, hooks included.', CALL_BUCKETS, 'kind', 'upstream');
  readonly #attempts = this.#counter(
    'upstream_requests_total',
    'Attempts at upstreams.',
    'upstream',
    'outcome',
  );
  readonly #attemptTime = this.#timer('upstream', 'Attempts at upstreams.', CALL_BUCKETS, 'upstream');
  readonly #verdicts = this.#counter(
    'plugin_verdicts_total',
    'Runs of plugins.',
    'plugin',
    'hook',
    'verdict',
  );
  readonly #findings = this.#counter(
    'findings_total',
    'Values that scanners found.',
    'plugin',
    'hook',
    'kind',
  );
  readonly #hookTime = this.#timer('plugin', 'Runs of plugins.', HOOK_BUCKETS, 'plugin', 'hook');
  readonly #shadowVerdicts = this.#counter(
    'shadow_verdicts_total',
    'Runs of shadows.',
    'plugin',
    'hook',
    'verdict',
  );
  readonly #disagreements = this.#counter(
    'shadow_disagreements_total',
    'Calls on which a shadow and the plugin that it replaces differed.',
    'plugin',
  );
  readonly #actions = this.#counter(
    'action_calls_total',
    "Calls of modules' actions.",
    'plugin',
    'action',
    'outcome',
  );
  readonly #actionTime = this.#timer('action', "Calls of modules' actions.", CALL_BUCKETS, 'plugin');
  readonly #files = this.#counter('well_known_requests_total', 'Requests for files.', 'filename', 'status');
  readonly #fileTime = this.#timer('well_known_request', 'Requests for files.', HOOK_BUCKETS, 'filename');

  countRequest(route: string, status: number): void {
    this.#requests.of(route, status).add();
  }

  countCall({ kind, serverId: upstream = '' }: Target, outcome: CallOutcome, durationMs: number): void {
    this.#calls.of(kind, upstream, outcome).add();
    this.#callTime.of(kind, upstream).observe(durationMs);
  }

  countAttempt(serverId: string | undefined, outcome: UpstreamOutcome, durationMs: number): void {
    const upstream = serverId ?? '';
    this.#attempts.of(upstream, outcome).add();
    this.#attemptTime.of(upstream).observe(durationMs);
  }

  countVerdict({ plugin, hook, verdict, findings, durationMs }: PluginReport): void {
    for (const kind in findings) this.#findings.of(plugin, hook, kind).add(findings[kind]);
    this.#verdicts.of(plugin, hook, verdict).add();
    if (verdict !== 'skipped') this.#hookTime.of(plugin, hook).observe(durationMs);
  }

  countShadow({ plugin, hook, own, comparison }: ShadowReport): void {
    if (own !== undefined) this.#shadowVerdicts.of(plugin, hook, own.verdict).add();
    if (comparison !== undefined) this.#disagreements.of(plugin).add(Number(comparison.isFirstDisagreement));
  }

  countAction(plugin: string, action: string, outcome: string, durationMs: number): void {
    this.#actions.of(plugin, action, outcome).add();
    this.#actionTime.of(plugin).observe(durationMs);
  }

  /** `name` is undefined for a file that the gateway does not know. */
  countFile(name: string | undefined, status: 'found' | 'not_found', durationMs: number): void {
    const filename = name ?? '';
    this.#files.of(filename, status).add();
    this.#fileTime.of(filename).observe(durationMs);
  }

  /** `files` are the names of the well-known files that are configured. */
  async scrape(status: ReplicaStatus, traffic: InFlight, files: readonly string[]): Promise<Registry> {
    const plugins = status.plugins.filter(({ standby }) => !standby);
    this.#prune(plugins, files);

    // prom-client is some ninety files, and start-up does not need them.
    const { registryOf } = await import('./scrape.ts');
    return registryOf(this.#families, status, traffic);
  }

  /** Drops the series of what is no longer configured, so that years of edits do not add up. */
  #prune(plugins: readonly { name: string }[], files: readonly string[]): void {
    const pluginNames = new Set(plugins.map(({ name }) => name));
    const ofShadows = [this.#shadowVerdicts, this.#disagreements];
    const ofHooks = [this.#verdicts, this.#findings, this.#hookTime];
    for (const family of [...ofHooks, this.#actions, this.#actionTime, ...ofShadows]) {
      family.keepOnly(pluginNames);
    }
    for (const family of [this.#files, this.#fileTime]) family.keepOnly(new Set(['', ...files]));
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    const family = new Family(
      { name: `hookgate_${name}`, help, type: 'counter', labelNames },
      () => new Count(),
    );
    this.#families.push(family);
    return family;
  }

  #timer(subject: string, help: string, buckets: number[], ...labelNames: string[]): Histogram {
    const name = `hookgate_${subject}_duration_seconds`;
    const family = new Family({ name, help, type: 'histogram', labelNames }, () => new Durations(buckets));
    this.#families.push(family);
    return family;
  }
}

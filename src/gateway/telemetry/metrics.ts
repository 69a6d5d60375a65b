import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import type { PluginReport, ShadowReport } from '../../pipeline/observer.ts';
import type { Replica } from '../replica.ts';
import type { Target } from './log.ts';

export type CallOutcome =
  'ok' | 'blocked' | 'denied' | 'plugin_error' | 'upstream_error' | 'cancelled' | 'error';
export type UpstreamOutcome = 'ok' | 'error' | 'timeout' | 'cancelled';

const CALL_BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60];
const HOOK_BUCKETS = [0.00005, 0.00025, 0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10];

let processRegistry: Registry | undefined;

/** Node's own metrics. Their probes cannot be stopped, so a process has one set, from its first scrape on. */
function processMetrics(): Registry {
  if (processRegistry === undefined) {
    processRegistry = new Registry();
    collectDefaultMetrics({ register: processRegistry });
  }
  return processRegistry;
}

/** Drops the series of what is no longer configured, so that years of edits do not add up. */
async function prune(metrics: (Counter | Histogram)[], label: string, names: string[]): Promise<void> {
  const live = new Set<unknown>(names);
  for (const metric of metrics) {
    for (const { labels } of (await metric.get()).values) {
      // A histogram reports each series once for every bucket, and again without one.
      if (!('le' in labels) && !live.has(labels[label])) metric.remove(labels);
    }
  }
}

/** Every label's values come from the config or from a fixed list, never from a caller. */
export class Metrics {
  readonly #registry = new Registry();
  readonly contentType = this.#registry.contentType;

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

  readonly #upstreamUp = this.#gauge('upstream_up', '1 if the upstream answers.', 'upstream');
  readonly #unpinned = this.#gauge('unpinned_tools', 'Tools that are held back by pinnedTools.', 'upstream');
  readonly #pluginUp = this.#gauge('plugin_up', '1 if the plugin can be called.', 'plugin');
  readonly #pluginDisabled = this.#gauge('plugin_disabled', '1 while onError has it switched off.', 'plugin');
  readonly #inFlight = this.#gauge('calls_in_flight', 'Requests being served.');
  readonly #streams = this.#gauge('open_streams', 'Notification streams that are open.');
  readonly #ready = this.#gauge('ready', '1 if a config is loaded and the replica is not shutting down.');
  readonly #failures = this.#gauge(
    'config_failures',
    'Resources, or whole configs, that could not be loaded.',
  );
  readonly #missing = this.#gauge('missing_required_plugins', 'While above 0, no call is served.');

  countRequest(route: string, status: number): void {
    this.#requests.inc({ route, status });
  }

  countCall({ kind, serverId: upstream = '' }: Target, outcome: CallOutcome, durationMs: number): void {
    this.#calls.inc({ kind, upstream, outcome });
    this.#callTime.observe({ kind, upstream }, durationMs / 1000);
  }

  countAttempt(serverId: string | undefined, outcome: UpstreamOutcome, durationMs: number): void {
    const upstream = serverId ?? '';
    this.#attempts.inc({ upstream, outcome });
    this.#attemptTime.observe({ upstream }, durationMs / 1000);
  }

  countVerdict({ plugin, hook, verdict, durationMs }: PluginReport): void {
    this.#verdicts.inc({ plugin, hook, verdict });
    if (verdict !== 'skipped') this.#hookTime.observe({ plugin, hook }, durationMs / 1000);
  }

  countShadow({ plugin, hook, own, comparison }: ShadowReport): void {
    if (own !== undefined) this.#shadowVerdicts.inc({ plugin, hook, verdict: own.verdict });
    if (comparison !== undefined) this.#disagreements.inc({ plugin }, Number(comparison.isFirstDisagreement));
  }

  countAction(plugin: string, action: string, outcome: string, durationMs: number): void {
    this.#actions.inc({ plugin, action, outcome });
    this.#actionTime.observe({ plugin }, durationMs / 1000);
  }

  /** `name` is undefined for a file that the gateway does not know. */
  countFile(name: string | undefined, status: 'found' | 'not_found', durationMs: number): void {
    const filename = name ?? '';
    this.#files.inc({ filename, status });
    this.#fileTime.observe({ filename }, durationMs / 1000);
  }

  async scrape(status: ReplicaStatus, { traffic, revisions }: Replica): Promise<string> {
    const plugins = status.plugins.filter(({ standby }) => !standby);
    const files = revisions.current?.wellKnown.knownNames() ?? [];
    await prune(
      [
        this.#verdicts,
        this.#hookTime,
        this.#shadowVerdicts,
        this.#disagreements,
        this.#actions,
        this.#actionTime,
      ],
      'plugin',
      plugins.map(({ name }) => name),
    );
    await prune([this.#files, this.#fileTime], 'filename', ['', ...files]);

    for (const gauge of [this.#upstreamUp, this.#unpinned, this.#pluginUp, this.#pluginDisabled])
      gauge.reset();
    for (const { name: upstream, state, unpinnedCount } of status.upstreams) {
      this.#upstreamUp.set({ upstream }, Number(state === 'ok'));
      if (unpinnedCount !== undefined) this.#unpinned.set({ upstream }, unpinnedCount);
    }
    for (const { name: plugin, state } of plugins) {
      this.#pluginUp.set({ plugin }, Number(state === 'ok'));
      this.#pluginDisabled.set({ plugin }, Number(state === 'disabled'));
    }
    this.#inFlight.set(traffic.calls.size);
    this.#streams.set(traffic.streams.size);
    this.#ready.set(Number(status.ready));
    this.#failures.set(status.failures.length + Number(status.configError !== undefined));
    this.#missing.set(status.missingRequiredPlugins.length);
    return Registry.merge([this.#registry, processMetrics()]).metrics();
  }

  #counter(name: string, help: string, ...labelNames: string[]): Counter {
    return new Counter({ name: `hookgate_${name}`, help, labelNames, registers: [this.#registry] });
  }

  #gauge(name: string, help: string, ...labelNames: string[]): Gauge {
    return new Gauge({ name: `hookgate_${name}`, help, labelNames, registers: [this.#registry] });
  }

  #timer(subject: string, help: string, buckets: number[], ...labelNames: string[]): Histogram {
    const name = `hookgate_${subject}_duration_seconds`;
    return new Histogram({ name, help, buckets, labelNames, registers: [this.#registry] });
  }
}

import { AggregatorRegistry, type Registry } from 'prom-client';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import { replicaGauges } from '../telemetry/scrape.ts';

/** One metric, in prom-client's JSON form. */
export interface MetricSnapshot {
  name: string;
  help: string;
  type: string;
  aggregator: string;
  values: { labels: object; value: number }[];
}

/** These gauges are states, which cannot be added up. The worst value of any worker is reported. */
const AGGREGATORS = new Map([
  ['hookgate_upstream_up', 'min'],
  ['hookgate_plugin_up', 'min'],
  ['hookgate_plugin_disabled', 'max'],
  ['hookgate_unpinned_tools', 'max'],
  ['hookgate_held_tools', 'max'],
]);

function single(name: string, type: string, help: string, value: number): MetricSnapshot {
  return { name: `hookgate_${name}`, help, type, aggregator: 'sum', values: [{ labels: {}, value }] };
}

/** The metrics of all the workers that a replica has had. */
export class MetricTotals {
  /** Without the counts of workers that have ended, a total would fall, and Prometheus take that for a restart. */
  #ofEndedWorkers: MetricSnapshot[] = [];
  #restarts = 0;

  retire(last: readonly MetricSnapshot[]): void {
    const counts = last.filter(({ type }) => type !== 'gauge');
    const sums = AggregatorRegistry.aggregate([this.#ofEndedWorkers, counts]);
    this.#ofEndedWorkers = sums.getMetricsAsArray() as unknown as MetricSnapshot[];
    this.#restarts++;
  }

  merged(workers: readonly MetricSnapshot[][], serving: number, status: ReplicaStatus): Registry {
    const ofReplica = replicaGauges(status);
    const adjusted = workers.flat().map((metric) => {
      const value = ofReplica.find(({ name }) => name === metric.name)?.value;
      if (value !== undefined) return { ...metric, aggregator: 'first', values: [{ labels: {}, value }] };
      return { ...metric, aggregator: AGGREGATORS.get(metric.name) ?? metric.aggregator };
    });
    return AggregatorRegistry.aggregate([
      adjusted,
      this.#ofEndedWorkers,
      [
        single('workers', 'gauge', 'Workers that take calls.', serving),
        single('worker_restarts_total', 'counter', 'Workers that ended unasked.', this.#restarts),
      ],
    ]);
  }
}

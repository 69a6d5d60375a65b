import { collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import { z } from 'zod';
import type { WorkQueue } from '../kube/work-queue.ts';
import type { Cluster } from './cluster/cluster.ts';

const hasExpiry = z.object({ certificateExpiry: z.coerce.date() });

export interface OperatorMetrics {
  registry: Registry;
  reconciles: Histogram<'kind' | 'result'>;
}

export function operatorMetrics(
  cluster: Cluster,
  queues: Readonly<Record<string, WorkQueue>>,
): OperatorMetrics {
  const registry = new Registry();
  const registers = [registry];
  collectDefaultMetrics({ register: registry });

  new Gauge({
    name: 'hookgate_operator_queue_depth',
    help: 'Resources that wait for a pass.',
    labelNames: ['kind'],
    registers,
    collect() {
      for (const [kind, queue] of Object.entries(queues)) this.set({ kind }, queue.waiting);
    },
  });

  new Gauge({
    name: 'hookgate_certificate_expiry_timestamp_seconds',
    help: 'When the certificate that a Gateway or a workload Plugin presents expires.',
    labelNames: ['kind', 'namespace', 'name'],
    registers,
    collect() {
      this.reset();
      for (const kind of ['Gateway', 'Plugin'] as const) {
        for (const { metadata, status } of cluster.store(kind).list()) {
          const expiry = hasExpiry.safeParse(status).data?.certificateExpiry;
          if (expiry)
            this.set({ kind, namespace: metadata.namespace, name: metadata.name }, expiry.getTime() / 1000);
        }
      }
    },
  });

  const reconciles = new Histogram({
    name: 'hookgate_operator_reconcile_duration_seconds',
    help: 'Passes over a resource, by what they came to.',
    labelNames: ['kind', 'result'],
    registers,
  });
  return { registry, reconciles };
}

import { collectDefaultMetrics, Counter, Gauge, Histogram, Registry } from 'prom-client';
import { z } from 'zod';
import { memoize } from '../util/memoize.ts';
import { kind } from '../api/resource.ts';
import { gatewayStatus } from '../api/status.ts';
import { DEPLOYMENT, type KubeObject } from '../kube/objects.ts';
import type { WorkQueue } from '../kube/work-queue.ts';
import { isTrue } from './child-health.ts';
import { gatewayName } from './children/names.ts';
import type { Cluster } from './cluster/cluster.ts';
import { asResource, isBeingDeleted, isPaused } from './cluster/resources.ts';

const hasExpiry = z.object({ certificateExpiry: z.coerce.date() });
const hasReplicas = z.object({ replicas: z.int() });
const replicaFields = gatewayStatus.pick({ revision: true, servingReplicas: true, replicas: true }).catch({});

const stateOf = memoize((object: KubeObject): string => {
  if (isTrue(object, 'Ready')) return 'ready';
  return isTrue(object, 'Stalled') ? 'stalled' : 'waiting';
});

function resourcesIn(cluster: Cluster): KubeObject[] {
  return kind.options.flatMap((each) => cluster.store(each).list());
}

/** The Deployment's count comes first, since an autoscaler or a person may have set it. */
function desiredReplicas(cluster: Cluster, gateway: KubeObject): number {
  const { namespace } = gateway.metadata;
  const deployment = cluster.store(DEPLOYMENT).get({ namespace, name: gatewayName(asResource(gateway)) });
  return hasReplicas.safeParse((deployment ?? gateway).spec).data?.replicas ?? 1;
}

export class OperatorMetrics {
  readonly registry = new Registry();

  readonly leader = new Gauge({
    name: 'hookgate_operator_leader',
    help: '1 on the replica that leads.',
    registers: [this.registry],
  });

  readonly reconciles = new Histogram({
    name: 'hookgate_operator_reconcile_duration_seconds',
    help: 'Passes over a resource, by what they came to.',
    labelNames: ['kind', 'result'],
    registers: [this.registry],
  });

  readonly waits = new Histogram({
    name: 'hookgate_operator_queue_wait_seconds',
    help: 'How long work waited for a worker.',
    labelNames: ['queue'],
    registers: [this.registry],
  });

  readonly retries = new Counter({
    name: 'hookgate_operator_queue_retries_total',
    help: 'Work that failed, and was queued again.',
    labelNames: ['queue'],
    registers: [this.registry],
  });

  readonly writes = new Counter({
    name: 'hookgate_operator_api_writes_total',
    help: 'Requests to the API server that write.',
    labelNames: ['kind'],
    registers: [this.registry],
  });

  constructor(cluster: Cluster, queues: Readonly<Record<string, WorkQueue>>) {
    collectDefaultMetrics({ register: this.registry });
    cluster.client.onWrite((type) => this.writes.inc({ kind: type.kind }));

    const ofQueues = (read: (queue: WorkQueue) => number) => (gauge: Gauge) => {
      for (const [name, queue] of Object.entries(queues)) gauge.set({ queue: name }, read(queue));
    };
    this.#gauge(
      'hookgate_operator_queue_depth',
      'Keys that wait.',
      ['queue'],
      ofQueues(({ waiting }) => waiting),
    );
    this.#gauge(
      'hookgate_operator_queue_running',
      'Keys in hand.',
      ['queue'],
      ofQueues(({ running }) => running),
    );

    this.#gauge(
      'hookgate_resources',
      'Resources, by their state.',
      ['kind', 'namespace', 'state'],
      (gauge) => {
        for (const object of resourcesIn(cluster)) {
          gauge.inc({ kind: object.kind, namespace: object.metadata.namespace, state: stateOf(object) });
        }
      },
    );

    const waitingHelp = '1 for each resource that waits, and is not paused.';
    this.#gauge('hookgate_resource_waiting', waitingHelp, ['kind', 'namespace', 'name'], (gauge) => {
      for (const object of resourcesIn(cluster)) {
        const { namespace, name } = object.metadata;
        if (stateOf(object) === 'waiting' && !isPaused(object))
          gauge.set({ kind: object.kind, namespace, name }, 1);
      }
    });

    this.#replicaGauges(cluster);

    const expiryHelp = 'When the certificate that a Gateway or a workload Plugin presents expires.';
    this.#gauge(
      'hookgate_certificate_expiry_timestamp_seconds',
      expiryHelp,
      ['kind', 'namespace', 'name'],
      (gauge) => {
        for (const object of [...cluster.store('Gateway').list(), ...cluster.store('Plugin').list()]) {
          const { namespace, name } = object.metadata;
          const expiry = hasExpiry.safeParse(object.status).data?.certificateExpiry;
          if (expiry) gauge.set({ kind: object.kind, namespace, name }, expiry.getTime() / 1000);
        }
      },
    );
  }

  /** The operator reports these, since a replica that is gone or cut off cannot. */
  #replicaGauges(cluster: Cluster): void {
    const gateways = (): KubeObject[] =>
      cluster
        .store('Gateway')
        .list()
        .filter((each) => !isBeingDeleted(each));
    const ofGateways = (read: (gateway: KubeObject) => number) => (gauge: Gauge) => {
      for (const gateway of gateways()) {
        const { namespace, name } = gateway.metadata;
        gauge.set({ namespace, name }, read(gateway));
      }
    };
    this.#gauge(
      'hookgate_gateway_desired_replicas',
      'Replicas that a Gateway should have.',
      ['namespace', 'name'],
      ofGateways((gateway) => desiredReplicas(cluster, gateway)),
    );
    this.#gauge(
      'hookgate_gateway_serving_replicas',
      'Replicas that take calls.',
      ['namespace', 'name'],
      ofGateways(({ status }) => replicaFields.parse(status).servingReplicas ?? 0),
    );

    const behindHelp = '1 if a serving replica does not report the published revision.';
    this.#gauge('hookgate_gateway_replica_behind', behindHelp, ['namespace', 'name', 'replica'], (gauge) => {
      for (const { metadata, status } of gateways()) {
        const { namespace, name } = metadata;
        const { revision, replicas = [] } = replicaFields.parse(status);
        for (const replica of replicas)
          gauge.set({ namespace, name, replica: replica.name }, Number(replica.revision !== revision));
      }
    });
  }

  /** A gauge that is filled afresh for each scrape. */
  #gauge(name: string, help: string, labelNames: string[], fill: (gauge: Gauge) => void): void {
    const collect = (): void => {
      gauge.reset();
      fill(gauge);
    };
    const gauge = new Gauge({ name, help, labelNames, registers: [this.registry], collect });
  }
}

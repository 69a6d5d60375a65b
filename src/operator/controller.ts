import type { Logger } from 'pino';
import { resourceId, type Kind } from '../api/resource.ts';
import { hasStatusCode } from '../kube/errors.ts';
import { EventRecorder } from '../kube/events.ts';
import { CERTIFICATE, objectKey, SECRET, type KubeObject } from '../kube/objects.ts';
import { WorkQueue } from '../kube/work-queue.ts';
import type { OperatorSettings } from './children/meta.ts';
import { ChildWriter } from './cluster/child-writer.ts';
import type { Cluster } from './cluster/cluster.ts';
import { nameInId } from './cluster/resources.ts';
import { passFailure } from './cluster/write-failure.ts';
import { OperatorMetrics } from './metrics.ts';
import { earliestRequeueMs } from './outcome.ts';
import { blockMembers, type Context, type Reconciler } from './reconcilers/context.ts';
import { forgetGateway, reconcileGateway } from './reconcilers/gateway.ts';
import { adoptIssuedSecret, isUnownedIssuedSecret } from './reconcilers/issued-secret.ts';
import { countRunningJobs } from './reconcilers/job.ts';
import { JobSlots } from './reconcilers/job-slots.ts';
import { reconcilePlugin } from './reconcilers/plugin.ts';
import { reconcileTenant } from './reconcilers/tenant.ts';
import { handleReconcileRequest } from './reconcilers/requests.ts';
import { withPresentFields, writeStatus, type Report } from './status.ts';
import { wireEvents } from './wiring.ts';

/** Time alone changes a few things: a generated `Expires`, and how long a certificate has left. */
const RESYNC_MS = 5 * 60_000;
const RETRY = { firstMs: 20, maxMs: 30_000 };

const RECONCILERS: Record<Kind, Reconciler> = {
  Gateway: reconcileGateway,
  Plugin: reconcilePlugin,
  Tenant: reconcileTenant,
};

/** The queues and their workers. Events only collect until `start`, which is for the leader. */
export class Controller {
  readonly metrics: OperatorMetrics;
  readonly #logger: Logger;
  readonly #context: Context;
  readonly #queues: Record<Kind | 'Replicas' | 'Secret', WorkQueue>;
  readonly #enqueueAll: () => void;
  /** The ids of the resources whose last pass threw. */
  readonly #failing = new Set<string>();
  #resync: NodeJS.Timeout | undefined;

  constructor(cluster: Cluster, settings: OperatorSettings, logger: Logger) {
    this.#logger = logger;
    const reconcile = (id: string): Promise<void> => this.#reconcile(id);
    const adopt = (key: string): Promise<void> => {
      const [namespace = '', name = ''] = key.split('/');
      return adoptIssuedSecret(cluster, { namespace, name });
    };
    this.#queues = {
      Gateway: this.#queue('Gateway', 4, reconcile),
      Plugin: this.#queue('Plugin', 8, reconcile),
      Tenant: this.#queue('Tenant', 16, reconcile),
      Replicas: this.#queue('Replicas', 16, (id) => this.#probe(id)),
      Secret: this.#queue('Secret', 2, adopt),
    };

    const enqueue = (id: string): void => this.#queues[nameInId(id).kind].add(id);
    // 403: a namespace that is being deleted takes no Events.
    const onError = (err: unknown): void =>
      logger[hasStatusCode(err, 403) ? 'debug' : 'warn']({ err }, 'could not record an Event');
    this.#context = {
      cluster,
      settings,
      children: new ChildWriter(cluster),
      events: new EventRecorder(cluster.client, { component: 'hookgate-operator', onError }),
      trackers: new Map(),
      jobSlots: new JobSlots(enqueue),
      verifiedAdmins: new Map(),
      enqueue,
      probeSoon: (gateway) => {
        this.#context.trackers.get(resourceId(gateway))?.probe.expectChange();
        this.#queues.Replicas.add(resourceId(gateway));
      },
    };

    this.metrics = new OperatorMetrics(cluster, this.#queues);
    this.#enqueueAll = wireEvents(this.#context);
    cluster.store(SECRET).onChange(({ current }) => {
      if (current && isUnownedIssuedSecret(current)) this.#queues.Secret.add(objectKey(current.metadata));
    });
    // A restored Certificate gets its owner later than its Secret arrives.
    cluster.store(CERTIFICATE).onChange(({ current }) => {
      if (current) this.#queues.Secret.add(objectKey(current.metadata));
    });
  }

  start(): void {
    this.metrics.leader.set(1);
    countRunningJobs(this.#context);
    for (const queue of Object.values(this.#queues)) queue.start();
    this.#resync = setInterval(this.#enqueueAll, RESYNC_MS);
  }

  async stop(): Promise<void> {
    clearInterval(this.#resync);
    await Promise.all(Object.values(this.#queues).map((queue) => queue.stop()));
    await this.#context.events.flush();
  }

  #queue(queue: string, workers: number, work: (key: string) => Promise<void>): WorkQueue {
    const onError = (err: unknown, key: string): void => {
      this.metrics.retries.inc({ queue });
      // 409: our cache was behind, which is to be expected.
      this.#logger[hasStatusCode(err, 409) ? 'debug' : 'error'](
        { err, key },
        'a pass failed, and will be tried again',
      );
    };
    const onTake = (waitedMs: number): void => this.metrics.waits.observe({ queue }, waitedMs / 1000);
    return new WorkQueue({ workers, work, onError, onTake, retry: RETRY });
  }

  async #reconcile(id: string): Promise<void> {
    const context = this.#context;
    const name = nameInId(id);
    const object = context.cluster.resource(name);
    if (object === undefined) return this.#forget(id);

    const endTimer = this.metrics.reconciles.startTimer({ kind: name.kind });
    let result = 'error';
    try {
      const report = await this.#pass(id, object).catch((error: unknown) => this.#fail(id, object, error));
      this.#failing.delete(id);
      if (report !== undefined) await writeStatus(context, object, report);
      result = report?.outcome.state ?? 'skipped';
      if (report === undefined) return;

      const outcomes = [report.outcome, ...Object.values(report.otherConditions ?? {})];
      for (const delayMs of [earliestRequeueMs(outcomes), report.requeueAfterMs])
        if (delayMs !== undefined) this.#queues[name.kind].addAfter(id, delayMs);
    } finally {
      endTimer({ result });
    }
  }

  async #pass(id: string, object: KubeObject): Promise<Report | undefined> {
    const lastHandledReconcileAt = await handleReconcileRequest(object, this.#context);
    const report = await RECONCILERS[nameInId(id).kind](object, this.#context);
    return report && { ...report, fields: { ...report.fields, lastHandledReconcileAt } };
  }

  /** A pass that keeps failing must not leave Ready true. The error is thrown on, so that the queue tries again. */
  async #fail(id: string, object: KubeObject, error: unknown): Promise<never> {
    // 409: our cache was behind, and the next pass will do.
    if (hasStatusCode(error, 409)) throw error;
    if (this.#failing.has(id)) {
      const outcome = passFailure(error);
      if (object.kind === 'Gateway') blockMembers(nameInId(id), outcome, this.#context);
      // The first error is the one worth logging.
      await writeStatus(this.#context, object, withPresentFields(object, outcome)).catch(() => undefined);
    }
    this.#failing.add(id);
    throw error;
  }

  async #forget(id: string): Promise<void> {
    const context = this.#context;
    this.#failing.delete(id);
    context.jobSlots.release(id);
    context.verifiedAdmins.delete(id);
    // A kind that cannot be listed looks empty, and that is no reason to delete a key.
    if (context.cluster.store('Gateway').missing) context.trackers.delete(id);
    else await forgetGateway(id, context);
  }

  async #probe(gatewayId: string): Promise<void> {
    const probe = this.#context.trackers.get(gatewayId)?.probe;
    if (probe === undefined) return;
    if (await probe.askAll()) this.#context.enqueue(gatewayId);
    this.#queues.Replicas.addAfter(gatewayId, probe.delayMs);
  }
}

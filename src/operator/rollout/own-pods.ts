import { z } from 'zod';
import { PAUSE_ANNOTATION, type ResourceName } from '../../api/resource.ts';
import type { Snapshot } from '../../api/snapshot.ts';
import { gatewaySpec } from '../../api/gateway.ts';
import { pluginSpec } from '../../api/plugin.ts';
import { CONFIG_MAP, DEPLOYMENT, POD, SECRET, type KubeObject } from '../../kube/objects.ts';
import { isJsonObject } from '../../util/json.ts';
import { checkReplacedPods, checkRollout, hasUnseenPods, runsTemplate, templateOf } from '../child-health.ts';
import { gatewayPod } from '../children/gateway.ts';
import { namedChild, type Child, type OperatorSettings, type Parent } from '../children/meta.ts';
import { gatewayName, workloadName } from '../children/names.ts';
import { dataUsedBy, isPodData } from '../children/pod-data.ts';
import { templateHash, type PodPlan } from '../children/pod.ts';
import { workloadPod } from '../children/workload.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { waiting, type NotReady } from '../outcome.ts';

const hasNoReplicas = z.object({ replicas: z.literal(0) });
const hasTemplate = z.object({ template: z.object({ spec: z.unknown() }) });

export interface PodSettings {
  gateway: Parent;
  hashKey: string;
  settings: OperatorSettings;
}

export function isWorkload({ spec }: Snapshot): boolean {
  return isJsonObject(spec) && spec.workload !== undefined;
}

/** The pods of this version of a resource. Undefined unless it is a Gateway or a workload Plugin. */
export function podPlanOf(
  resource: Parent,
  version: Snapshot | undefined,
  { gateway, hashKey, settings }: PodSettings,
): PodPlan | undefined {
  if (version === undefined) return undefined;
  const secrets = { values: version.secretValues, hashKey };
  if (resource.kind === 'Gateway') {
    const spec = gatewaySpec.safeParse(version.spec).data;
    return spec && gatewayPod({ gateway, spec, secrets, settings });
  }
  const spec = isWorkload(version) ? pluginSpec.safeParse(version.spec).data : undefined;
  return (
    spec?.workload &&
    workloadPod({ plugin: resource, spec, workload: spec.workload, gateway, secrets, settings })
  );
}

/** The Deployment and pods of a Gateway or a workload Plugin, as they are now. */
export class OwnPods {
  readonly deployment: KubeObject | undefined;
  readonly pods: KubeObject[];
  readonly #cluster: Cluster;
  readonly #parent: ResourceName;

  constructor(cluster: Cluster, parent: ResourceName) {
    const { kind, namespace } = parent;
    const name = kind === 'Gateway' ? gatewayName(parent) : workloadName(parent);
    this.deployment = cluster.store(DEPLOYMENT).get({ namespace, name });
    this.pods = cluster.childrenOf(parent, POD).filter(({ metadata }) => metadata.namespace === namespace);
    this.#cluster = cluster;
    this.#parent = parent;
  }

  get isScaledToZero(): boolean {
    return hasNoReplicas.safeParse(this.deployment?.spec).success;
  }

  run(plan: PodPlan): boolean {
    return this.deployment !== undefined && runsTemplate(this.deployment, this.pods, templateHash(plan));
  }

  /** `replicas` is the count in the resource's spec, if it has one. */
  check(replicas: number | undefined): NotReady | undefined {
    const { deployment, pods } = this;
    const incomplete = checkRollout(deployment, pods, replicas === undefined);
    return incomplete ?? (deployment && checkReplacedPods(deployment, pods));
  }

  /** For a paused resource, whose Deployment is left as it is. */
  checkPaused(plan: PodPlan): NotReady | undefined {
    if (this.deployment !== undefined && templateOf(this.deployment) === templateHash(plan)) return undefined;
    const message = `Its pods are not updated until the annotation ${PAUSE_ANNOTATION} is removed.`;
    return waiting('Paused', message);
  }

  /** Those of a version's ConfigMaps and Secrets that a present pod needs in order to start. */
  dataUsedFrom(plan: PodPlan | undefined): Child[] {
    const used = this.pods.flatMap(({ spec }) => dataUsedBy(this.#parent.namespace, spec));
    const names = new Set(used.map(({ manifest }) => manifest.metadata.name));
    return plan?.data.filter(({ manifest }) => names.has(manifest.metadata.name)) ?? [];
  }

  /** The ConfigMaps and Secrets that a pod needs in order to start again, or that the last good version would. */
  dataInUse(lastGood: PodPlan | undefined): Child[] {
    const { namespace } = this.#parent;
    const { deployment, pods } = this;
    const specs = [
      hasTemplate.safeParse(deployment?.spec).data?.template.spec,
      ...pods.map(({ spec }) => spec),
    ];
    const used = [...specs.flatMap((spec) => dataUsedBy(namespace, spec)), ...(lastGood?.data ?? [])];
    if (deployment === undefined || !hasUnseenPods(deployment, pods)) return used;

    // A pod that is not in sight yet could be of any version.
    const all = [CONFIG_MAP, SECRET].flatMap((type) =>
      this.#cluster
        .childrenOf(this.#parent, type)
        .filter(isPodData)
        .map(({ metadata }) => namedChild(type, namespace, metadata.name)),
    );
    return [...used, ...all];
  }
}

import { pluginSpec, type PluginSpec } from '../../api/plugin.ts';
import type { PluginHealth } from '../../api/replica-status.ts';
import { gatewayOf } from '../../api/resource.ts';
import type { PluginStatus } from '../../api/status.ts';
import { chainName } from '../../compile/plugin.ts';
import type { KubeObject } from '../../kube/objects.ts';
import { hasFinalizer, setFinalizer } from '../cluster/finalizer.ts';
import { asResource, isBeingDeleted } from '../cluster/resources.ts';
import { mostSevere, waiting, type NotReady } from '../outcome.ts';
import type { Fleet } from '../rollout/fleet.ts';
import { withPresentFields, type Report } from '../status.ts';
import { membershipOf, type Context } from './context.ts';
import { runWorkload, type WorkloadState } from './workload.ts';

export function pluginTypeOf(spec: PluginSpec | undefined): string | undefined {
  if (spec === undefined) return undefined;
  if (spec.module) return 'module';
  return spec.builtin ?? (spec.workload ? 'workload' : 'external');
}

function checkHealth(health: PluginHealth | undefined): NotReady | undefined {
  if (health === undefined || health.state === 'ok' || health.standby) return undefined;
  const cause = health.message ?? '';
  if (health.state === 'disabled') {
    return waiting(
      'DisabledByError',
      `It failed, and as onError is disable it is skipped until it recovers. ${cause}`.trim(),
    );
  }
  return waiting(
    'Unreachable',
    `It is in the chain but does not answer, so onError decides each call. ${cause}`.trim(),
  );
}

function mayBeCalled(object: KubeObject, fleet: Fleet): boolean {
  const plugin = asResource(object);
  const gateway = gatewayOf(plugin);
  return gateway !== undefined && fleet.mayCall(chainName(plugin, gateway));
}

async function removeWorkload(object: KubeObject, context: Context): Promise<NotReady | undefined> {
  const notPruned = await context.children.prune(asResource(object), []);
  if (notPruned === undefined) await setFinalizer(context.cluster, object, false);
  return notPruned;
}

export async function reconcilePlugin(object: KubeObject, context: Context): Promise<Report | undefined> {
  const membership = membershipOf(object, context);
  if (membership.state === 'unseen') return undefined;
  if (membership.state === 'blocked') return withPresentFields(object, membership.notReady);
  if (membership.state === 'noGateway') {
    const notRemoved = await removeWorkload(object, context);
    if (isBeingDeleted(object) && notRemoved === undefined) return undefined;
    return { outcome: mostSevere(notRemoved, membership.notReady), fields: {} };
  }

  const { view, rollout } = membership;
  if (rollout === undefined) {
    if (hasFinalizer(object) && mayBeCalled(object, view.fleet)) {
      return { outcome: waiting('Draining', 'It runs until every replica has dropped it.'), fields: {} };
    }
    const notRemoved = await removeWorkload(object, context);
    return notRemoved && { outcome: notRemoved, fields: {} };
  }

  const { wanted, awaitsPods, health } = rollout;
  const spec = wanted && pluginSpec.parse(wanted.snapshot.spec);
  let state: WorkloadState = { notReady: undefined };
  if (wanted && spec?.workload && view.active && !wanted.isDegraded) {
    await setFinalizer(context.cluster, object, true);
    const { secretValues } = wanted.snapshot;
    state = await runWorkload(
      { plugin: asResource(object), spec, workload: spec.workload, secretValues, awaitsPods },
      view.active,
      context,
    );
  } else if (wanted ? view.fleet.enforces(wanted.version) : !mayBeCalled(object, view.fleet)) {
    // No replica calls its former workload any more.
    state = { notReady: await removeWorkload(object, context) };
  }

  const fields: PluginStatus = {
    ...rollout.fields,
    type: pluginTypeOf(spec ?? pluginSpec.safeParse(object.spec).data),
    mode: health?.mode,
    hooks: health?.hooks,
    certificateExpiry: state.certificateExpiry,
  };
  return {
    outcome: mostSevere(rollout.notCompiled, state.notReady, rollout.notLoaded, checkHealth(health)),
    fields,
  };
}

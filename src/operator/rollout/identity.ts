import { isDeepStrictEqual } from 'node:util';
import type { Installation } from '../../api/config.ts';
import type { ResourceName } from '../../api/resource.ts';
import { POD } from '../../kube/objects.ts';
import { addressOf } from '../child-health.ts';
import { clientCertificateName, workloadCertificateName } from '../children/certificates.ts';
import { leafIn } from '../children/identity.ts';
import { podTrustOf } from '../children/workload.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { nextIdentity, type Identity, type Leaf } from '../rotation.ts';
import type { PersistedState } from './persisted-state.ts';
import type { GatewayTracker } from './tracker.ts';

export function installationOf({ key, identity }: PersistedState): Installation {
  if (identity === undefined) return { key };
  const { leaf, trusted } = identity;
  return { key, clientIdentity: { cert: leaf.cert, key: leaf.key, ca: trusted.join('') } };
}

/** What cert-manager last issued for one of the Certificates beside a Gateway. */
export async function issuedLeaf(
  cluster: Cluster,
  { namespace }: ResourceName,
  name: string,
  namedCa: string | undefined,
): Promise<Leaf | undefined> {
  const data = await cluster.secrets.data({ namespace, name });
  return leafIn(data, namedCa ?? data?.get('ca.crt'));
}

interface IdentityStep {
  held: Identity | undefined;
  heldIsLoaded: boolean;
  namedCa: string | undefined;
  workloads: readonly ResourceName[];
}

/** Advances the gateway's certificate rotation by one step. Returns `held` itself if nothing changes. */
export async function advanceIdentity(
  cluster: Cluster,
  tracker: GatewayTracker,
  { held, heldIsLoaded, namedCa, workloads }: IdentityStep,
): Promise<Identity | undefined> {
  const { gateway } = tracker;
  const read = (name: string): Promise<Leaf | undefined> => {
    tracker.watch({ namespace: gateway.namespace, name });
    return issuedLeaf(cluster, gateway, name, namedCa);
  };

  const issued = await read(clientCertificateName(gateway));
  if (issued === undefined) return held;
  const leaves = await Promise.all(workloads.map((plugin) => read(workloadCertificateName(plugin, gateway))));
  const pods = workloads.flatMap((plugin) =>
    cluster
      .childrenOf(plugin, POD)
      .filter((pod) => pod.metadata.namespace === plugin.namespace && addressOf(pod))
      .map(podTrustOf),
  );

  const workloadCas = leaves.flatMap((leaf) => leaf?.ca ?? []);
  const next = nextIdentity({ held, heldIsLoaded, issued, workloadCas, pods, now: new Date() });
  return isDeepStrictEqual(next, held) ? held : next;
}

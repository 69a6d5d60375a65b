import type { ResourceName } from '../api/resource.ts';
import type { WatchedCluster } from '../console/cluster/sign-in.ts';
import { POD } from '../kube/objects.ts';
import { OPS_PORT } from '../manifests/ports.ts';
import { addressOf, isTrue } from './child-health.ts';
import { installationKeyName } from './children/identity.ts';
import type { Cluster } from './cluster/cluster.ts';
import { podUrl } from './pod-status.ts';

/** What the console reads. A standby's watches are as warm as the leader's, so any replica can serve it. */
export function watchedBy(cluster: Cluster, isSynced: () => boolean): WatchedCluster {
  return {
    isSynced,
    list: (kind) => cluster.store(kind).list(),
    async replicas({ namespace, name }) {
      const gateway: ResourceName = { kind: 'Gateway', namespace, name };
      const key = (await cluster.secrets.data({ namespace, name: installationKeyName(gateway) }))?.get('key');
      if (key === undefined) return { key: '', replicas: [] };

      // Anyone can put our label on a pod in a namespace of their own.
      const pods = cluster
        .childrenOf(gateway, POD)
        .filter(({ metadata }) => metadata.namespace === namespace);
      const readyFirst = pods.toSorted((a, b) => Number(isTrue(b, 'Ready')) - Number(isTrue(a, 'Ready')));
      const replicas = readyFirst.flatMap((pod) => {
        const address = addressOf(pod);
        if (address === undefined) return [];
        return { name: pod.metadata.name, opsUrl: podUrl(address, OPS_PORT) };
      });
      return { key, replicas };
    },
  };
}

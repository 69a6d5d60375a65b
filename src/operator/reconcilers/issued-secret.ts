import { CERTIFICATE, SECRET, type KubeObject, type ObjectName } from '../../kube/objects.ts';
import { ISSUED_LABEL } from '../children/certificates.ts';
import type { Cluster } from '../cluster/cluster.ts';

export function isUnownedIssuedSecret({ metadata }: KubeObject): boolean {
  return metadata.labels?.[ISSUED_LABEL] === metadata.namespace && metadata.ownerReferences === undefined;
}

/** cert-manager leaves a Secret behind when its Certificate goes. This gives it the Certificate's owner. */
export async function adoptIssuedSecret(cluster: Cluster, name: ObjectName): Promise<void> {
  const secret = cluster.store(SECRET).get(name);
  if (secret === undefined || !isUnownedIssuedSecret(secret)) return;

  const certificate = await cluster.client.get(CERTIFICATE, name);
  if (certificate === undefined) return cluster.client.delete(SECRET, secret.metadata);

  const ownerReferences = certificate.metadata.ownerReferences?.map((owner) => ({
    ...owner,
    controller: undefined,
  }));
  const { resourceVersion } = secret.metadata;
  await cluster.client.mergePatch(SECRET, name, { metadata: { resourceVersion, ownerReferences } });
}

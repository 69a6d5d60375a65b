// Kubernetes' garbage collector and Deployment controller, and as much of cert-manager as workloads need.
import { secretBody } from '../../../src/operator/children/meta.ts';
import { contentHash } from '../../../src/util/hash.ts';
import { memoize } from '../../../src/util/memoize.ts';
import { createAuthority } from '../../support/certificates.ts';
import type { ApiServer, Stored } from './api-server.ts';

const leaf = await (await createAuthority()).server();

export const isLeaving = ({ metadata }: Stored) => metadata.deletionTimestamp !== undefined;
export const readyOf = (object: Stored | undefined) =>
  object?.status?.conditions?.find(({ type }: { type: string }) => type === 'Ready');
export const isReady = (object: Stored | undefined) => readyOf(object)?.status === 'True';

export function collectGarbage(api: ApiServer) {
  const uids = new Set(api.plurals.flatMap((plural) => api.list(plural).map(({ metadata }) => metadata.uid)));
  for (const plural of api.plurals) {
    for (const { metadata } of api.list(plural)) {
      const owners = metadata.ownerReferences ?? [];
      if (owners.length > 0 && !owners.some(({ uid }) => uids.has(uid))) api.delete(plural, metadata.name);
    }
  }
}

export function issueCertificates(api: ApiServer) {
  for (const { metadata, spec } of api.list('certificates')) {
    if (api.get('secrets', spec.secretName) === undefined) {
      api.create('secrets', {
        kind: 'Secret',
        metadata: { name: spec.secretName, labels: spec.secretTemplate.labels },
        ...secretBody({ 'tls.crt': leaf.cert, 'tls.key': leaf.key, 'ca.crt': leaf.ca }),
      });
    }
    const conditions = [{ type: 'Ready', status: 'True', observedGeneration: metadata.generation }];
    api.replace('certificates', { metadata: { name: metadata.name }, status: { conditions } });
  }
}

const ownedBy = ({ kind, metadata: { name, uid } }: Stored) => [
  { apiVersion: 'apps/v1', kind, name, uid, controller: true },
];

function dependents(api: ApiServer, plural: string, owner: Stored) {
  return api
    .list(plural)
    .filter((each) => !isLeaving(each) && each.metadata.ownerReferences?.[0]?.uid === owner.metadata.uid);
}

const templateHash = memoize(({ metadata, spec }: Stored) =>
  contentHash([metadata.uid, spec.template]).slice(0, 6),
);
const sum = (sets: Stored[]) => sets.reduce((total, { spec }) => total + spec.replicas, 0);

/** One move of a rolling update with a surge of one pod, and none unavailable. */
function roll(api: ApiServer, deployment: Stored) {
  const { replicas, template } = deployment.spec;
  const name = `${deployment.metadata.name}-${templateHash(deployment)}`;
  const metadata = { name, labels: template.metadata.labels, ownerReferences: ownedBy(deployment) };
  const newest =
    api.get('replicasets', name) ??
    api.create('replicasets', { kind: 'ReplicaSet', metadata, spec: { replicas: 0, template } });
  const older = dependents(api, 'replicasets', deployment).filter((set) => set !== newest);
  const scale = ({ metadata: { name }, spec }: Stored, count: number) =>
    api.replace('replicasets', { metadata: { name }, spec: { ...spec, replicas: count } });
  const available = (set: Stored) => dependents(api, 'pods', set).filter(isReady).length;

  const room = Math.max(0, replicas + 1 - sum([newest, ...older]));
  scale(newest, Math.min(replicas, newest.spec.replicas + room));
  let spare = sum(older) + available(newest) - replicas;
  for (const set of older.toSorted((a, b) => available(a) - available(b))) {
    const removed = Math.max(0, Math.min(spare, set.spec.replicas));
    scale(set, set.spec.replicas - removed);
    spare -= removed;
  }

  const pods = [newest, ...older].flatMap((set) => dependents(api, 'pods', set));
  const status = {
    observedGeneration: deployment.metadata.generation,
    replicas: pods.length,
    updatedReplicas: dependents(api, 'pods', newest).length,
    readyReplicas: pods.filter(isReady).length,
    availableReplicas: pods.filter(isReady).length,
  };
  api.replace('deployments', { metadata: { name: deployment.metadata.name }, status });
}

function keepPodCount(api: ApiServer, set: Stored) {
  const { replicas, template } = set.spec;
  const pods = dependents(api, 'pods', set).toSorted((a, b) => Number(isReady(b)) - Number(isReady(a)));
  for (const { metadata } of pods.slice(replicas)) api.delete('pods', metadata.name);

  const account = template.spec.serviceAccountName;
  if (pods.length >= replicas || (account && !api.get('serviceaccounts', account))) return;
  const name = `${set.metadata.name}-${api.history.length}`;
  // The finalizer stands for the grace period, and the kubelet removes it.
  const metadata = { ...template.metadata, name, ownerReferences: ownedBy(set), finalizers: ['kubelet'] };
  api.create('pods', { kind: 'Pod', metadata, spec: template.spec });
}

export function runDeployments(api: ApiServer) {
  for (const set of api.list('replicasets')) keepPodCount(api, set);
  for (const deployment of api.list('deployments')) roll(api, deployment);
}

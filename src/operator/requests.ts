import { gatewayOf, GROUP, resourceId } from '../api/resource.ts';
import { commonStatus } from '../api/status.ts';
import { JOB, type KubeObject } from '../kube/objects.ts';
import { isTrue } from './child-health.ts';
import { asResource } from './cluster/resources.ts';
import type { Context } from './reconcilers/context.ts';

const REQUEST_ANNOTATION = `${GROUP}/reconcile-requested-at`;

/** Tries again what has failed, if the resource asks for that anew. Returns the request, for its status. */
export async function honourRequest(object: KubeObject, context: Context): Promise<string | undefined> {
  const request = object.metadata.annotations?.[REQUEST_ANNOTATION];
  if (request === undefined) return undefined;
  if (request === commonStatus.safeParse(object.status).data?.lastHandledReconcileAt) return request;

  const { cluster, sessions } = context;
  const resource = asResource(object);
  const failedJobs = cluster.childrenOf(resource, JOB).filter((job) => isTrue(job, 'Failed'));
  for (const job of failedJobs) await cluster.client.delete(JOB, job.metadata);

  const gatewayId = resourceId(gatewayOf(resource) ?? resource);
  if (sessions.get(gatewayId)?.askToRetry(resourceId(resource), request)) context.wake(gatewayId);
  return request;
}

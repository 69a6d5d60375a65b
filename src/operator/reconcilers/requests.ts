import { gatewayOf, GROUP, resourceId } from '../../api/resource.ts';
import { commonStatus } from '../../api/status.ts';
import type { KubeObject } from '../../kube/objects.ts';
import { asResource } from '../cluster/resources.ts';
import type { Context } from './context.ts';
import { removeEndedJobs } from './job.ts';

const REQUEST_ANNOTATION = `${GROUP}/reconcile-requested-at`;

const requestOf = ({ metadata }: KubeObject): string | undefined =>
  metadata.annotations?.[REQUEST_ANNOTATION];

export function hasNewRequest(object: KubeObject): boolean {
  const request = requestOf(object);
  if (request === undefined) return false;
  return request !== commonStatus.safeParse(object.status).data?.lastHandledReconcileAt;
}

/** Retries what has failed, if the annotation has a new value. Returns that value, for the resource's status. */
export async function handleReconcileRequest(
  object: KubeObject,
  context: Context,
): Promise<string | undefined> {
  const request = requestOf(object);
  if (request === undefined || !hasNewRequest(object)) return request;

  const { trackers } = context;
  const resource = asResource(object);
  await removeEndedJobs(resource, context);

  const gatewayId = resourceId(gatewayOf(resource) ?? resource);
  if (trackers.get(gatewayId)?.askToRetry(resourceId(resource), request)) context.enqueue(gatewayId);
  return request;
}

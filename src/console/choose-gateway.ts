import { z } from 'zod';
import { objectKey, type ObjectName } from '../kube/objects.ts';
import type { UserAccess } from './access.ts';
import { ApiError } from './failure.ts';

export const gatewayQuery = z.object({
  gateway: z
    .string()
    .max(320)
    .optional()
    .describe('The Gateway, as namespace/name. It can be left out if you may read only one.'),
});

/** A missing Gateway and a hidden one get the same message, so that it reveals nothing about a namespace. */
export function noSuchGateway(): ApiError {
  return new ApiError(404, 'There is no such Gateway, or you may not read it.');
}

export async function chooseGateway(access: UserAccess, wanted: string | undefined): Promise<ObjectName> {
  const [first, second] = (await access.list('Gateway'))
    .map(({ metadata: { namespace, name } }) => ({ namespace, name }))
    .filter((gateway) => wanted === undefined || [objectKey(gateway), gateway.name].includes(wanted));
  if (first === undefined) throw noSuchGateway();
  if (second === undefined) return first;
  throw new ApiError(422, `There are several Gateways. Name one, as in ?gateway=${objectKey(first)}.`);
}

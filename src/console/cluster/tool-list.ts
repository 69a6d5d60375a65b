import { z } from 'zod';
import { API_VERSION, pluralOf } from '../../api/resource.ts';
import { hasStatusCode, KubeError } from '../../kube/errors.ts';
import { SECRET, type ObjectName } from '../../kube/objects.ts';
import { collectionPath, objectPath } from '../../kube/wire.ts';
import type { ToolChange, ToolList } from '../access.ts';
import { noSuchGateway } from '../choose-gateway.ts';
import { ApiError } from '../failure.ts';
import { toolsAfter } from '../tools/change.ts';
import { storedTools } from '../tools/stored.ts';
import { CONSOLE_MANAGER, type Caller } from './caller.ts';
import { ownerOf, ownershipMarks } from './ownership.ts';

const GATEWAY = { apiVersion: API_VERSION, kind: 'Gateway', plural: pluralOf('Gateway') };
const query = { fieldManager: CONSOLE_MANAGER };

const storedGateway = z.object({
  metadata: ownershipMarks.extend({ uid: z.string(), resourceVersion: z.string() }),
  spec: z.unknown(),
});

/** The request was made with the caller's token, so the API server's error may be shown to them. */
function passOn(error: unknown): never {
  throw error instanceof KubeError ? new ApiError(error.statusCode, error.message) : error;
}

/** Reads and writes with the caller's token, so that RBAC, admission and the audit log all see who it is. */
export async function openClusterTools(
  caller: Caller,
  gateway: ObjectName,
  isUsedElsewhere: (secret: string) => boolean,
): Promise<ToolList> {
  const { namespace } = gateway;
  const path = objectPath(GATEWAY, gateway);
  const read = await caller.call({ method: 'GET', path }).catch((error: unknown) => {
    if (hasStatusCode(error, 404)) throw noSuchGateway();
    passOn(error);
  });
  const { metadata, spec } = storedGateway.parse(read);
  const tools = storedTools(spec);
  const owner = ownerOf(metadata);

  async function createSecret({ name, values }: NonNullable<ToolChange['secret']>): Promise<void> {
    const ownerReferences = [
      { apiVersion: API_VERSION, kind: 'Gateway', name: gateway.name, uid: metadata.uid },
    ];
    const body = {
      apiVersion: 'v1',
      kind: 'Secret',
      metadata: { name, ownerReferences },
      stringData: values,
    };
    await caller.call({ method: 'POST', path: collectionPath(SECRET, namespace), query, body }).catch(passOn);
  }

  /** A Secret that the caller may not delete is garbage-collected with the Gateway. */
  async function tryToDelete(name: string): Promise<void> {
    await caller
      .call({ method: 'DELETE', path: objectPath(SECRET, { namespace, name }) })
      .catch(() => undefined);
  }

  async function save(change: ToolChange): Promise<'saved' | 'stale'> {
    const restTools = toolsAfter(tools, change);
    const body = {
      metadata: { resourceVersion: metadata.resourceVersion },
      spec: { restTools: restTools.length > 0 ? restTools : null },
    };
    const patch = { method: 'PATCH', path, contentType: 'application/merge-patch+json', body } as const;
    try {
      if (change.secret) {
        // A caller who may not write the Gateway must not leave a Secret behind.
        await caller.call({ ...patch, query: { ...query, dryRun: 'All' } });
        await createSecret(change.secret);
      }
      await caller.call({ ...patch, query }).catch(async (error: unknown) => {
        // With no answer the write may have gone through, and then it needs its Secret.
        if (change.secret && error instanceof KubeError) await tryToDelete(change.secret.name);
        throw error;
      });
    } catch (error) {
      return hasStatusCode(error, 409) ? 'stale' : passOn(error);
    }
    await Promise.all(change.unusedSecrets.filter((name) => !isUsedElsewhere(name)).map(tryToDelete));
    return 'saved';
  }

  return { tools, ownedBy: owner && `${owner} owns this Gateway, and would undo a change made here.`, save };
}

import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../util/errors.ts';
import { InspectionClient, type Send } from '../../net/inspection/client.ts';
import { OPS_PORT } from '../../manifests/ports.ts';
import type { ResourceName } from '../../api/resource.ts';
import type { KubeClient } from '../../kube/client.ts';
import { hasStatusCode } from '../../kube/errors.ts';
import { POD, SECRET } from '../../kube/objects.ts';
import { objectPath } from '../../kube/wire.ts';
import { installationKeyName } from '../../operator/children/identity.ts';
import { podLabels } from '../../operator/children/meta.ts';
import { CommandFailure } from '../shared/failure.ts';
import { connectToCluster } from '../shared/kube.ts';
import type { Found } from './find-decisions.ts';

const keySecret = z.object({ data: z.object({ key: z.base64() }) });

const CONSOLE_ADVICE = 'With fewer rights, ask through the console: --console URL.';

export interface ClusterOptions {
  gateway: string;
  namespace?: string;
  kubeconfig?: string;
}

async function keyOf(client: KubeClient, gateway: ResourceName): Promise<string> {
  const { name, namespace } = gateway;
  const secret = keySecret.safeParse(
    await client.get(SECRET, { namespace, name: installationKeyName(gateway) }),
  );
  if (secret.success) return Buffer.from(secret.data.data.key, 'base64').toString();
  throw new CommandFailure(
    `Namespace ${namespace} has no running Gateway "${name}". Check --gateway and --namespace.`,
  );
}

function throughApiServer(client: KubeClient): Send {
  return async (url, { headers, signal }) => {
    const answer = await client.getPath(url, { headers, signal });
    return { status: 200, text: () => Promise.resolve(JSON.stringify(answer)) };
  };
}

async function askReplicas(client: KubeClient, gateway: ResourceName, requestId: string): Promise<Found> {
  const { namespace } = gateway;
  const key = await keyOf(client, gateway);
  const labelSelector = Object.entries(podLabels(gateway, 'gateway'))
    .map((label) => label.join('='))
    .join(',');
  const { items } = await client.list(POD, { namespace, labelSelector, metadataOnly: true });

  const answers = items.map(async ({ metadata: { name: replica } }): Promise<Found> => {
    const proxy = objectPath(POD, { namespace, name: `${replica}:${OPS_PORT}` }, 'proxy');
    try {
      const found = await new InspectionClient(proxy, key, throughApiServer(client)).decisions({ requestId });
      return { decisions: found.map((decision) => ({ ...decision, replica })), unreachable: [] };
    } catch (error) {
      if (hasStatusCode(error, 403)) throw error;
      const why = hasStatusCode(error, 401)
        ? "it refused the token; check this machine's clock"
        : messageOf(error);
      return { decisions: [], unreachable: [`${replica} (${why})`] };
    }
  });
  const all = await Promise.all(answers);
  return {
    decisions: all.flatMap((each) => each.decisions),
    unreachable: all.flatMap((each) => each.unreachable),
  };
}

/** Asks every replica through the API server, so the user's own RBAC decides: the key's Secret, pods, pods/proxy. */
export async function findOnCluster(requestId: string, options: ClusterOptions): Promise<Found> {
  const usual = process.env.KUBECONFIG?.split(delimiter)[0] || join(homedir(), '.kube', 'config');
  const { client, namespace } = await connectToCluster(options.kubeconfig ?? usual);
  try {
    const gateway = {
      kind: 'Gateway',
      namespace: options.namespace ?? namespace,
      name: options.gateway,
    } as const;
    return await askReplicas(client, gateway, requestId);
  } catch (error) {
    throw new CommandFailure(`${messageOf(error)}${hasStatusCode(error, 403) ? `\n${CONSOLE_ADVICE}` : ''}`);
  } finally {
    client.close();
  }
}

import type { KubeClient } from '../../kube/client.ts';
import type { Credentials } from '../../kube/credentials.ts';
import { startFailure } from './failure.ts';

/** The field manager's name can never change: the fields that it owns would be stranded. */
const FIELD_MANAGER = 'hookgate';

export async function connectToCluster(
  kubeconfig: string | undefined,
): Promise<{ client: KubeClient; namespace: string; credentials: Credentials }> {
  const { KubeClient } = await import('../../kube/client.ts');
  const { loadCredentials } = await import('../../kube/credentials.ts');
  const credentials = await loadCredentials(kubeconfig).catch(startFailure);
  return {
    client: new KubeClient(credentials, { fieldManager: FIELD_MANAGER }),
    namespace: credentials.namespace,
    credentials,
  };
}

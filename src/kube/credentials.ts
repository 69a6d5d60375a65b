import { readFile } from 'node:fs/promises';
import type { RequestOptions } from 'node:https';
import { isIPv6 } from 'node:net';
import { join } from 'node:path';

const SERVICE_ACCOUNT_FOLDER = '/var/run/secrets/kubernetes.io/serviceaccount';

/** Where the API server is, and how to prove who we are. */
export interface Credentials {
  server: URL;
  /** The pod's own namespace, or that of the kubeconfig's current context. */
  namespace: string;
  /** TLS settings and headers. Asked for each request, because tokens rotate. */
  requestOptions(): Promise<RequestOptions>;
}

/** Uses the named kubeconfig, or else the pod's service account. It never looks for a default kubeconfig. */
export function loadCredentials(kubeconfigPath?: string): Promise<Credentials> {
  return kubeconfigPath === undefined ? podCredentials() : kubeconfigCredentials(kubeconfigPath);
}

export async function podCredentials(
  env: NodeJS.ProcessEnv = process.env,
  folder = SERVICE_ACCOUNT_FOLDER,
): Promise<Credentials> {
  const { KUBERNETES_SERVICE_HOST: host, KUBERNETES_SERVICE_PORT: port } = env;
  if (!host || !port) {
    throw new Error('This is not a pod: KUBERNETES_SERVICE_HOST is not set. Name a kubeconfig file to use.');
  }

  const read = async (file: string): Promise<string> => {
    try {
      return (await readFile(join(folder, file), 'utf8')).trim();
    } catch (cause) {
      const remedy = 'Set automountServiceAccountToken to true for this pod.';
      throw new Error(`Cannot read the service account's ${file} in ${folder}. ${remedy}`, { cause });
    }
  };

  return {
    server: new URL(`https://${isIPv6(host) ? `[${host}]` : host}:${port}`),
    namespace: await read('namespace'),
    async requestOptions() {
      const [ca, token] = await Promise.all([read('ca.crt'), read('token')]);
      return { ca, headers: { authorization: `Bearer ${token}` } };
    },
  };
}

async function kubeconfigCredentials(path: string): Promise<Credentials> {
  // This import costs about a second and 125 MB, which a pod has no need to pay.
  const { KubeConfig } = await import('@kubernetes/client-node').catch((cause: unknown) => {
    throw new Error('Reading a kubeconfig needs the optional package @kubernetes/client-node. Install it.', {
      cause,
    });
  });
  const config = new KubeConfig();
  try {
    config.loadFromFile(path);
  } catch (error) {
    // A parser's message quotes the file, and the file holds keys.
    const problem = error instanceof Error && 'code' in error ? String(error.code) : 'it is not a valid one';
    throw new Error(`Cannot read the kubeconfig ${path}: ${problem}.`);
  }

  const cluster = config.getCurrentCluster();
  if (cluster === null) {
    throw new Error(`The kubeconfig ${path} has no current cluster. Run kubectl config use-context.`);
  }
  const server = URL.parse(cluster.server);
  if (server?.protocol !== 'https:') {
    throw new Error(`The current cluster of the kubeconfig ${path} needs an https:// URL as its server.`);
  }

  return {
    server,
    namespace: config.getContextObject(config.getCurrentContext())?.namespace ?? 'default',
    async requestOptions() {
      const options: RequestOptions = {};
      await config.applyToHTTPSOptions(options);
      // The library makes a new agent each time. That is only worth having when it leads through a proxy.
      if (cluster.proxyUrl === undefined) delete options.agent;
      return options;
    },
  };
}

// A gateway process, reduced to how it gets its config and what it says of it.
import type { GatewayConfig, PluginEntry } from '../../../src/api/config.ts';
import type { ReplicaStatus } from '../../../src/api/replica-status.ts';
import { INDEX_KEY, UnreadableConfig } from '../../../src/api/shards.ts';
import { Assembler, parseIndex } from '../../../src/gateway/config/source/assemble.ts';
import { dataOf } from '../../../src/kube/data.ts';
import type { ApiServer } from './api-server.ts';

export const OLD_IMAGE = 'hookgate:old';
export const NEW_IMAGE = 'hookgate:new';
/** How far the kubelet's copy of the config is behind. */
const MOUNT_LAG_MS = 20_000;

export function publishedIndex(api: ApiServer) {
  const stored = api.get('configmaps', 'main-gateway-config');
  return stored && parseIndex(dataOf(stored).get(INDEX_KEY));
}

export async function publishedConfig(api: ApiServer, assembler = new Assembler()) {
  const index = publishedIndex(api);
  return (
    index &&
    assembler.assemble(index, async ({ kind, name }) => {
      const shard = api.get(`${kind.toLowerCase()}s`, name);
      return shard && Object.fromEntries(dataOf(shard));
    })
  );
}

export class Replica {
  config: GatewayConfig | undefined;
  /** Its ops port does not answer the operator. It still serves calls. */
  isSilent = false;
  /** It knows no `pipeline.blockAs`, and reads its mounted copy only when it starts. */
  readonly isOld: boolean;
  readonly #api: ApiServer;
  readonly #accountUid: string | undefined;
  readonly #assembler = new Assembler();
  #configError: string | undefined;
  #seenRevision: string | undefined;

  constructor(api: ApiServer, image: string) {
    this.#api = api;
    this.isOld = image === OLD_IMAGE;
    this.#accountUid = api.get('serviceaccounts', 'main-gateway')?.metadata.uid;
  }

  get hasDeadToken() {
    return this.#accountUid !== this.#api.get('serviceaccounts', 'main-gateway')?.metadata.uid;
  }

  async follow() {
    const revision = publishedIndex(this.#api)?.revision;
    if (revision === this.#seenRevision) return;
    // A shard that is not there yet is read again after the next change.
    const config = await publishedConfig(this.#api, this.#assembler).catch((error: unknown) => {
      if (error instanceof UnreadableConfig) throw error;
    });
    if (config === undefined) return;
    this.#seenRevision = revision;
    if (!this.hasDeadToken || this.config === undefined) this.#load(config);
    else if (!this.isOld) setTimeout(() => this.#load(config), MOUNT_LAG_MS);
  }

  status(canReach: (workload: string) => boolean): ReplicaStatus {
    const { revision, gateway, plugins = [], standby = [], tenants = [] } = this.config ?? {};
    const healthOf = (entry: PluginEntry) => {
      const { name, version, runtime } = entry;
      const state = runtime.type !== 'external' || canReach(name) ? 'ok' : 'unreachable';
      return { name, version, state, standby: standby.includes(entry), warnings: [] as string[] } as const;
    };
    return {
      ready: revision !== undefined,
      revision,
      versions: gateway ? [gateway, ...plugins, ...tenants].map(({ version }) => version) : [],
      failures: [],
      missingRequiredPlugins: [],
      configError: this.#configError,
      plugins: [...plugins, ...standby].map(healthOf),
      upstreams: [],
    };
  }

  #load(config: GatewayConfig) {
    if (this.isOld && config.gateway.spec.pipeline?.blockAs !== undefined) {
      this.#configError =
        'This gateway does not understand the config at gateway.spec.pipeline. Let its pods finish upgrading.';
      return;
    }
    this.config = config;
    this.#configError = undefined;
  }
}

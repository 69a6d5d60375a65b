import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Logger } from 'pino';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import type { Kind } from '../../api/resource.ts';
import type { ManifestSet } from '../../compile/manifest-set.ts';
import type { Notice, ResourceManifest } from '../../manifests/objects.ts';
import { secretUses } from '../../compile/secret-refs.ts';
import type { Listed, Replicas, ToolList, UserAccess } from '../access.ts';
import { ApiError } from '../failure.ts';
import type { Session } from '../schemas.ts';
import { startConsole } from '../server.ts';
import { storedTools } from '../tools/stored.ts';
import { listedGateway, THIS_REPLICA, listedPlugins, listedTenants, type Served } from './resources.ts';
import { openFileTools } from './tool-list.ts';

/** The manifests as last read, and the notices from loading them. */
export interface LoadedFiles {
  manifests: ManifestSet;
  gateway: ResourceManifest;
  notices: readonly Notice[];
}

export interface LaptopOptions {
  port: number;
  defaultNamespace: string;
  /** The installation key. */
  key: string;
  gateway: { url: string; opsUrl: string; status(): ReplicaStatus };
  logger: Logger;
}

export interface LaptopConsole {
  /** It holds the token, in the part that a browser sends to no server. */
  link: string;
  show(loaded: LoadedFiles): void;
  close(): void;
}

/** Whoever has the link started the process, and may do everything. */
class LaptopAccess implements UserAccess {
  readonly session: Session = { user: 'local', place: 'laptop' };
  readonly #options: LaptopOptions;
  readonly #manifests: ManifestSet;
  readonly #served: Served;
  #tenants: Listed[] | undefined;

  constructor(options: LaptopOptions, { manifests, gateway, notices }: LoadedFiles) {
    this.#options = options;
    this.#manifests = manifests;
    this.#served = { gateway, notices, members: [...manifests.membersOf(gateway), ...manifests.orphans] };
  }

  async list(kind: Kind): Promise<readonly Listed[]> {
    const { gateway } = this.#options;
    if (kind === 'Tenant') return (this.#tenants ??= listedTenants(this.#served));
    if (kind === 'Plugin') return listedPlugins(this.#served, gateway.status());
    return [listedGateway(this.#served, gateway.status(), `${gateway.url}/mcp`)];
  }

  async mayList(): Promise<boolean> {
    return true;
  }

  async replicas(): Promise<Replicas> {
    const { key, gateway } = this.#options;
    return { key, replicas: [{ name: THIS_REPLICA, opsUrl: gateway.opsUrl }] };
  }

  async openTools(): Promise<ToolList> {
    const { gateway } = this.#served;
    if (gateway.file === '<stdin>') {
      const ownedBy = 'This Gateway came from standard input, so there is no file to change.';
      return {
        tools: storedTools(gateway.spec),
        ownedBy,
        save: () => Promise.reject(new ApiError(409, ownedBy)),
      };
    }
    const others = this.#manifests.resources.filter((resource) => resource !== gateway);
    const place = { file: gateway.file, gateway, defaultNamespace: this.#options.defaultNamespace };
    return openFileTools(place, (secret) =>
      others.some(({ spec }) => secretUses(spec).some(({ ref }) => ref.name === secret)),
    );
  }
}

/** The console of `hookgate run`: on loopback, whatever the gateway listens on, with a new token each time. */
export async function startLaptopConsole(options: LaptopOptions, first: LoadedFiles): Promise<LaptopConsole> {
  const token = randomBytes(24).toString('base64url');
  const digest = (text: string): Buffer => hash('sha256', text, 'buffer');
  let access = new LaptopAccess(options, first);

  const server = await startConsole({
    port: options.port,
    logger: options.logger,
    async signIn(given) {
      if (timingSafeEqual(digest(given), digest(token))) return access;
      throw new ApiError(401, 'This is not the token of this run. Open the link that hookgate run printed.');
    },
  });
  return {
    link: `http://127.0.0.1:${server.port}/#token=${token}`,
    show(loaded) {
      access = new LaptopAccess(options, loaded);
    },
    close: () => server.close(),
  };
}

import { pluralOf, type Kind } from '../../api/resource.ts';
import { secretUses } from '../../compile/secret-refs.ts';
import type { Credentials } from '../../kube/credentials.ts';
import type { ObjectName } from '../../kube/objects.ts';
import type { InspectionRight, Listed, Replicas, SignIn, ToolList, UserAccess } from '../access.ts';
import { ApiError } from '../failure.ts';
import type { Session } from '../schemas.ts';
import { Caller, linkTo } from './caller.ts';
import { openClusterTools } from './tool-list.ts';

/** What the operator's watches already hold. The console keeps no copy. */
export interface WatchedCluster {
  isSynced(): boolean;
  list(kind: Kind): readonly Listed[];
  replicas(gateway: ObjectName): Promise<Replicas>;
}

class ClusterAccess implements UserAccess {
  readonly session: Session;
  readonly #caller: Caller;
  readonly #cluster: WatchedCluster;

  constructor(user: string, caller: Caller, cluster: WatchedCluster) {
    this.session = { user, place: 'cluster' };
    this.#caller = caller;
    this.#cluster = cluster;
  }

  async list(kind: Kind): Promise<readonly Listed[]> {
    const all = this.#cluster.list(kind);
    if (await this.#caller.may({ verb: 'list', resource: pluralOf(kind) })) return all;

    const groups = [...Map.groupBy(all, ({ metadata }) => metadata.namespace)];
    const visible = groups.map(async ([namespace, objects]) => {
      if (await this.mayList(kind, namespace)) return objects;
      return kind === 'Gateway' ? this.#grantedByName(objects) : [];
    });
    return (await Promise.all(visible)).flat();
  }

  mayList(kind: Kind, namespace: string): Promise<boolean> {
    return this.#caller.may({ verb: 'list', resource: pluralOf(kind), namespace });
  }

  openTools(gateway: ObjectName): Promise<ToolList> {
    const others = this.#cluster
      .list('Gateway')
      .filter(({ metadata }) => metadata.namespace === gateway.namespace && metadata.name !== gateway.name);
    return openClusterTools(this.#caller, gateway, (secret) =>
      others.some(({ spec }) => secretUses(spec).some(({ ref }) => ref.name === secret)),
    );
  }

  async replicas({ namespace, name }: ObjectName, right: InspectionRight): Promise<Replicas | undefined> {
    const isAllowed = await this.#caller.may({ ...right, resource: 'gateways', namespace, name });
    return isAllowed ? this.#cluster.replicas({ namespace, name }) : undefined;
  }

  /** A Role can grant single objects. There are few enough Gateways to ask about each. */
  async #grantedByName(gateways: readonly Listed[]): Promise<Listed[]> {
    const answers = await Promise.all(
      gateways.map(({ metadata: { namespace, name } }) =>
        this.#caller.may({ verb: 'get', resource: 'gateways', namespace, name }),
      ),
    );
    return gateways.filter((_gateway, index) => answers[index]);
  }
}

/** Callers bring a Kubernetes token, and the API server says who they are and what they may read. */
export function clusterSignIn(operator: Credentials, cluster: WatchedCluster): SignIn {
  const link = linkTo(operator);
  return async (token) => {
    const caller = new Caller(token, link);
    const user = await caller.user();
    if (!cluster.isSynced()) throw new ApiError(503, 'The operator is still starting. Try again shortly.');
    return new ClusterAccess(user, caller, cluster);
  };
}

import type { Logger } from 'pino';
import type { GatewayConfig } from '../api/config.ts';
import { callClose, type Leases } from '../util/reusable.ts';
import { scopedCache, type CacheStore } from './cache/cache.ts';
import { MemoryCacheStore } from './cache/memory-store.ts';
import { redisCacheStore } from './cache/redis-store.ts';
import {
  ServiceError,
  type Events,
  type JobHost,
  type ScopedServices,
  type Services,
  type ServiceScope,
} from './contract.ts';
import { scopedDb } from './db/db.ts';
import { Pool } from './db/pool.ts';
import { TenantDirectory } from './directory.ts';
import { EventBus } from './events.ts';
import type { ServiceRedis } from './redis.ts';
import { memoryJobStore } from './scheduler/memory-store.ts';
import { redisJobStore } from './scheduler/redis-store.ts';
import { JobRunner, type JobContext } from './scheduler/runner.ts';
import { scopedScheduler } from './scheduler/scheduler.ts';
import type { JobStore } from './scheduler/store.ts';

export interface Stores {
  cache: CacheStore;
  jobs: JobStore;
}

/** What one revision decides. */
interface RevisionServices extends Stores {
  directory: TenantDirectory;
  host?: JobHost;
}

/** What outlives revisions. */
class SharedServices {
  readonly logger: Logger;
  readonly pool = new Pool();
  readonly bus: EventBus;
  readonly #memory: Stores;
  #runner: JobRunner | undefined;
  serving: RevisionServices | undefined;

  constructor(logger: Logger, memory?: Stores) {
    this.#memory = memory ?? { cache: new MemoryCacheStore(), jobs: memoryJobStore() };
    this.logger = logger;
    this.bus = new EventBus(logger);
  }

  forRevision(directory: TenantDirectory, redis: ServiceRedis | undefined): RevisionServices {
    const { keyPrefix } = directory;
    const stores = redis && {
      cache: redisCacheStore(redis, keyPrefix),
      jobs: redisJobStore(redis, keyPrefix),
    };
    return { directory, ...(stores ?? this.#memory) };
  }

  activate(revision: RevisionServices): void {
    this.serving = revision;
    if (revision.host) this.#runner ??= new JobRunner(() => this.#jobContext(), this.logger);
  }

  async close(): Promise<void> {
    this.#runner?.stop();
    await this.pool.close();
  }

  #jobContext(): JobContext | undefined {
    const { serving } = this;
    if (serving?.host === undefined) return undefined;
    return { directory: serving.directory, store: serving.jobs, host: serving.host };
  }
}

function scopedServices(
  scope: ServiceScope,
  shared: SharedServices,
  current: () => RevisionServices,
): ScopedServices {
  const { pool, bus, logger } = shared;
  const events: Events = {
    emit: async (name, data) => bus.emit(current().directory.ownerOf(scope), scope, name, data),
  };
  const db = scopedDb(() => current().directory.dbAccess(scope.tenant), pool, logger);
  const cache = scopedCache(() => {
    const { directory, cache: store } = current();
    return { store, owner: directory.ownerOf(scope, directory.isolates('isolateCache')) };
  });
  const scheduler = scopedScheduler(scope, () => ({ store: current().jobs, directory: current().directory }));
  for (const service of [db, cache, scheduler, events]) Object.freeze(service);
  return Object.freeze({ db, cache, scheduler, events });
}

interface ServiceOptions {
  /** Connections, cached values and jobs last while any revision leases them. */
  leases: Leases;
  redis: ServiceRedis | undefined;
  logger: Logger;
  /** What is used without Redis. Default: this process's memory. */
  memory?: Stores | undefined;
}

/** Connects to nothing yet. */
export function loadServices(
  config: GatewayConfig,
  { leases, redis, logger, memory }: ServiceOptions,
): Services {
  const shared = leases.take('services', null, () => new SharedServices(logger, memory), callClose);
  const own = shared.forRevision(new TenantDirectory(config), redis);
  // Until it serves, the plugins that are loading see their own config. From then on, all see the one that serves.
  let isLoading = true;
  const current = (): RevisionServices => (isLoading ? own : (shared.serving ?? own));

  /** A call may outlast its Tenant, and must not go on in the data of the next one of that name. */
  function currentFor(tenant: string | undefined): RevisionServices {
    const revision = current();
    if (revision.directory.holderOf(tenant) === own.directory.holderOf(tenant)) return revision;
    throw new ServiceError('no_tenant', 'This tenant is gone.');
  }

  return {
    for: ({ tenant, plugin }) => scopedServices({ tenant, plugin }, shared, () => currentFor(tenant)),
    listen: (handler) => shared.bus.listen(handler),
    hostJobs(host) {
      own.host = host;
      if (shared.serving === own) shared.activate(own);
    },
    activate() {
      isLoading = false;
      shared.activate(own);
    },
    retire() {
      isLoading = false;
      own.host = undefined;
    },
  };
}

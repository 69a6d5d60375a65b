import type { Logger } from 'pino';
import type { GatewayConfig } from '../api/config.ts';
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
import { ServiceRedis } from './redis.ts';
import { memoryJobStore } from './scheduler/memory-store.ts';
import { redisJobStore } from './scheduler/redis-store.ts';
import { JobRunner, type Stage } from './scheduler/runner.ts';
import { scopedScheduler } from './scheduler/scheduler.ts';
import type { JobStore } from './scheduler/store.ts';

export interface Stores {
  cache: CacheStore;
  jobs: JobStore;
}

/** What one revision decides. */
interface Setting extends Stores {
  directory: TenantDirectory;
  redis: ServiceRedis | undefined;
  host?: JobHost;
}

/** What outlives revisions. */
class Core {
  readonly logger: Logger;
  readonly pool = new Pool();
  readonly bus: EventBus;
  readonly #memory: Stores;
  readonly #settings = new Set<Setting>();
  #runner: JobRunner | undefined;
  serving: Setting | undefined;

  constructor(logger: Logger, memory?: Stores) {
    this.#memory = memory ?? { cache: new MemoryCacheStore(), jobs: memoryJobStore() };
    this.logger = logger;
    this.bus = new EventBus(logger);
  }

  add(directory: TenantDirectory): Setting {
    const { redisUrl, keyPrefix } = directory;
    const known = [...this.#settings].find(({ redis }) => redis?.url === redisUrl)?.redis;
    const redis = redisUrl === undefined ? undefined : (known ?? new ServiceRedis(redisUrl, this.logger));
    const stores = redis && {
      cache: redisCacheStore(redis, keyPrefix),
      jobs: redisJobStore(redis, keyPrefix),
    };
    const setting = { directory, redis, ...(stores ?? this.#memory) };
    this.#settings.add(setting);
    return setting;
  }

  activate(setting: Setting): void {
    this.serving = setting;
    if (setting.host) this.#runner ??= new JobRunner(() => this.#stage(), this.logger);
  }

  async remove(setting: Setting): Promise<void> {
    this.#settings.delete(setting);
    const remaining = [...this.#settings];
    if (remaining.length === 0) {
      this.#runner?.stop();
      await this.pool.close();
    }
    if (!remaining.some(({ redis }) => redis === setting.redis)) await setting.redis?.close();
  }

  #stage(): Stage | undefined {
    const { serving } = this;
    if (serving?.host === undefined || !this.#settings.has(serving)) return undefined;
    return { directory: serving.directory, store: serving.jobs, host: serving.host };
  }
}

function scopedServices(scope: ServiceScope, core: Core, current: () => Setting): ScopedServices {
  const { pool, bus, logger } = core;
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

const cores = new WeakMap<Services, Core>();

interface ServiceOptions {
  previous?: Services | undefined;
  logger: Logger;
  /** What is used without Redis. Default: this process's memory. */
  memory?: Stores | undefined;
}

/** Connects to nothing yet. Throws if the Redis URL cannot be used. */
export function loadServices(config: GatewayConfig, { previous, logger, memory }: ServiceOptions): Services {
  const core = (previous && cores.get(previous)) ?? new Core(logger, memory);
  const own = core.add(new TenantDirectory(config));
  // Until it serves, the plugins that are loading see their own config. From then on, all see the one that serves.
  let isLoading = true;
  const current = (): Setting => (isLoading ? own : (core.serving ?? own));

  /** A call may outlast its Tenant, and must not go on in the data of the next one of that name. */
  function currentFor(tenant: string | undefined): Setting {
    const setting = current();
    if (setting.directory.holderOf(tenant) === own.directory.holderOf(tenant)) return setting;
    throw new ServiceError('no_tenant', 'This tenant is gone.');
  }

  const services: Services = {
    for: ({ tenant, plugin }) => scopedServices({ tenant, plugin }, core, () => currentFor(tenant)),
    listen: (handler) => core.bus.listen(handler),
    hostJobs(host) {
      own.host = host;
      if (core.serving === own) core.activate(own);
    },
    activate() {
      isLoading = false;
      core.activate(own);
    },
    retire() {
      isLoading = false;
      return core.remove(own);
    },
  };
  cores.set(services, core);
  return services;
}

import type { Cluster, Redis } from 'ioredis';

export type RedisClient = Redis | Cluster;

/** The Gateway's Redis. While it is away, commands fail at once with a `ServiceError`. */
export interface ServiceRedis {
  run<Result>(command: (client: RedisClient) => Promise<Result>): Promise<Result>;
}

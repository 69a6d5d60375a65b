import { join } from 'node:path';
import { cacheFolder } from '../../support/cache.ts';

export const PROJECT = join(import.meta.dirname, '..', '..', '..');

/** Holds the one cluster's state and its lock. */
export const HOME = cacheFolder('cluster');
/** Outlives the cluster, until the next one starts. */
export const LOGS = join(HOME, 'logs');

/** A path in the folder that ends with the cluster. */
export function statePath(...parts: string[]): string {
  return join(HOME, 'state', ...parts);
}

// These addresses exist only inside the cluster's network namespace.
/** The node, the API server, DNS, PostgreSQL and Redis. A test's own server listens here for pods to call. */
export const BRIDGE_ADDRESS = '10.244.0.1';
export const POD_RANGE = '10.244.0.0/24';
export const SERVICE_RANGE = '10.96.0.0/16';
export const API_SERVICE_ADDRESS = '10.96.0.1';
export const API_URL = `https://${BRIDGE_ADDRESS}:6443`;
export const NODE_NAME = 'test-node';

export const KUBECONFIG = statePath('kubeconfig');
export const PAUSE_IMAGE = 'localhost/pause:test';

export const POSTGRES = { user: 'hookgate_admin', password: 'admin-password', database: 'hookgate' };
export const REDIS_PASSWORD = 'redis-password';

const { user, password, database } = POSTGRES;
/** Owns the database and may create roles, but is no superuser. Works from tests and from pods. */
export const POSTGRES_ADMIN_URL = `postgres://${user}:${password}@${BRIDGE_ADDRESS}:5432/${database}`;
export const REDIS_URL = `redis://:${REDIS_PASSWORD}@${BRIDGE_ADDRESS}:6379`;

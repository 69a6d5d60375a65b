import { z } from 'zod';
import type { ConfigAccess } from '../../api/config-access.ts';
import type { GatewayConfig } from '../../api/config.ts';
import type { ReplicaStatus } from '../../api/replica-status.ts';
import type { CacheStore } from '../../services/cache/cache.ts';
import type { JobStore } from '../../services/scheduler/store.ts';
import type { CoreOptions } from '../server/core.ts';
import type { Store } from '../state/store.ts';
import type { Inspector } from '../inspection/inspector.ts';
import type { MetricSnapshot } from './merge-metrics.ts';

/** The message that comes with a connection. */
export const handover = z.object({ id: z.int(), scheme: z.enum(['http', 'https']) });
export type Scheme = z.infer<typeof handover>['scheme'];

export interface WorkerSettings extends Pick<
  CoreOptions,
  'host' | 'filesRoot' | 'drainTimeoutMs' | 'lingerMs'
> {
  /** From 1. A replacement has the number of the one that it replaces. */
  number: number;
  logLevel: string;
}

export interface WorkerReport {
  status: ReplicaStatus;
  hasTls: boolean;
}

/** What the primary process asks of a worker. */
export interface WorkerMethods extends Inspector {
  load(config: GatewayConfig, unreadable?: ConfigAccess): Promise<WorkerReport>;
  report(): WorkerReport;
  metrics(): Promise<MetricSnapshot[]>;
  ping(): void;
  /** A frame of the bus. */
  deliver(text: string): void;
}

/** The methods of `PrimaryState`. The job store's keep their own names, and those that would clash have a prefix. */
export interface StateMethods extends JobStore, Omit<CacheStore, 'get' | 'keys'> {
  cacheGet: CacheStore['get'];
  keys(...args: Parameters<CacheStore['keys']>): string[][];
  storeGet: Store['get'];
  storeSet: Store['set'];
  storeSwap: Store['swap'];
  storeAddWords: Store['addWords'];
  storeDelete: Store['delete'];
  storeDeleteAll: Store['deleteAll'];
  listen(channel: string): void;
  publish(channel: string, text: string): number;
}

/** What a worker asks of the primary process. */
export interface PrimaryMethods extends StateMethods {
  /** The worker has this connection. It says so before it reads a byte. */
  acknowledge(id: number): void;
}

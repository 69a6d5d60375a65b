/** What a plugin is given. Every argument and result is JSON, so that it can cross to a sandbox. */

import type { JobSpec } from '../api/fields/schedule.ts';
import type { JsonObject } from '../util/json.ts';

export type ServiceErrorCode =
  /** The arguments are wrong. */
  | 'invalid'
  /** The tenant is suspended or gone, or the call needs a tenant and has none. */
  | 'no_tenant'
  /** The service is not set up, is away, or is too busy. */
  | 'unavailable'
  /** A size or a count is past its bound. */
  | 'limit'
  /** PostgreSQL refused the statement. */
  | 'sql';

/** Its message is for the plugin. PostgreSQL's may quote the tenant's data, so keep it out of logs. */
export class ServiceError extends Error {
  override readonly name = 'ServiceError';
  readonly code: ServiceErrorCode;
  readonly sqlState: string | undefined;

  constructor(code: ServiceErrorCode, message: string, sqlState?: string) {
    super(message);
    this.code = code;
    this.sqlState = sqlState;
  }
}

export interface QueryResult {
  rows: JsonObject[];
  /** How many rows were returned or changed. */
  rowCount: number;
}

export interface Queries {
  /** One statement, with `$1`, `$2` and so on for the parameters. */
  query(sql: string, params?: readonly unknown[]): Promise<QueryResult>;
}

/** It holds a connection until it ends, and is rolled back if that takes too long. */
export interface Transaction extends Queries {
  commit(): Promise<void>;
  /** Does nothing once the transaction has ended. */
  rollback(): Promise<void>;
}

export interface Db extends Queries {
  /** With `readOnly`, PostgreSQL itself refuses every write. */
  query(sql: string, params?: readonly unknown[], options?: { readOnly?: boolean }): Promise<QueryResult>;
  begin(options?: { readOnly?: boolean }): Promise<Transaction>;
}

export interface Cache {
  /** Null if there is no such key. */
  get(key: string): Promise<unknown>;
  /** Default: 300 seconds. 0 never expires. */
  set(key: string, value: unknown, ttlSeconds?: number): Promise<void>;
  delete(key: string): Promise<boolean>;
  exists(key: string): Promise<boolean>;
  /** Atomic. The lifetime counts only when this makes the key. */
  increment(key: string, by?: number, ttlSeconds?: number): Promise<number>;
  /** In a pattern, `*` stands for any text. Nothing else is special. */
  keys(pattern?: string): Promise<string[]>;
  /** Returns how many keys it removed. */
  clear(pattern?: string): Promise<number>;
}

export interface JobInfo extends JobSpec {
  /** In ISO 8601. Null while it is paused. */
  nextRun: string | null;
}

export interface Scheduler {
  /** Replaces a job of the same name. If the timing is unchanged, so is the next run. */
  add(job: JobSpec): Promise<JobInfo>;
  remove(name: string): Promise<boolean>;
  pause(name: string): Promise<boolean>;
  resume(name: string): Promise<boolean>;
  jobs(): Promise<JobInfo[]>;
}

export interface ServiceEvent {
  name: string;
  data: unknown;
  /** The plugin that emitted it, and its tenant. The host stamps both. */
  source: string;
  tenant: string | undefined;
}

export type EventHandler = (event: ServiceEvent) => unknown;

export interface Events {
  /** Waits for the handlers of this tenant on this replica, and returns the results of those that did not throw. */
  emit(name: string, data?: unknown): Promise<unknown[]>;
}

export interface ScopedServices {
  db: Db;
  cache: Cache;
  scheduler: Scheduler;
  events: Events;
}

export interface ServiceScope {
  tenant: string | undefined;
  plugin: string;
}

export interface JobRun extends ServiceScope {
  job: JobSpec;
}

/** A job from a Plugin's manifest. It fires for every tenant, or with `tenant` for that one. */
export interface ManifestJob {
  plugin: string;
  tenant?: string | undefined;
  job: JobSpec;
}

export interface JobHost {
  manifestJobs: readonly ManifestJob[];
  /** Calls the job's action. A rejection is logged, and the job fires again at its next time. */
  run(run: JobRun): Promise<unknown>;
}

/** The services of one revision. Connections, cached values and jobs pass on to the next. */
export interface Services {
  /** Cheap. What it returns may be kept: after a reload it follows the newer config. */
  for(scope: ServiceScope): ScopedServices;
  /** Receives the events of every tenant. For the host, which passes each to that tenant's instance of a plugin. */
  listen(handler: EventHandler): () => void;
  /** Says who runs this revision's jobs. They start to fire when it is activated. */
  hostJobs(host: JobHost): void;
  /** This revision now serves. */
  activate(): void;
  /** It fires no more jobs. */
  retire(): void;
}

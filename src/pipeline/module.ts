/** What the author of a module writes, and is given. It is the same trusted and sandboxed. */

import type { JobSpec } from '../api/fields/schedule.ts';
import type { HookName } from '../api/hooks.ts';
import type { JsonObject } from '../util/json.ts';
import type { PayloadOf } from './payloads.ts';
import type { Answer, PluginContext } from './plugin.ts';

/** Xcore's envelope. An action that returns anything but an object finds it under `result`. */
export type ActionResult = JsonObject & ({ status: 'ok' } | { status: 'error'; code: string; msg: string });

export interface ModuleQueries {
  /** One statement, with `$1`, `$2` and so on for the parameters. */
  query<Row = JsonObject>(
    this: void,
    sql: string,
    params?: unknown[],
  ): Promise<{ rows: Row[]; rowCount: number }>;
}

export interface ModuleDb extends ModuleQueries {
  /** Commits when `work` resolves, and rolls back if it rejects. */
  transaction<Value>(work: (queries: ModuleQueries) => Promise<Value>): Promise<Value>;
}

export interface ModuleCache {
  get<Value = unknown>(key: string): Promise<Value | null>;
  /** Default: 300 seconds. 0 never expires. */
  set(key: string, value: unknown, ttlSeconds?: number): Promise<void>;
  getOrSet<Value>(key: string, make: () => Value | Promise<Value>, ttlSeconds?: number): Promise<Value>;
  delete(key: string): Promise<boolean>;
  exists(key: string): Promise<boolean>;
  increment(key: string, by?: number, ttlSeconds?: number): Promise<number>;
  keys(pattern?: string): Promise<string[]>;
  clear(pattern?: string): Promise<number>;
}

export interface ModuleScheduler {
  add(job: JobSpec): Promise<JobSpec & { nextRun: string | null }>;
  remove(name: string): Promise<boolean>;
  pause(name: string): Promise<boolean>;
  resume(name: string): Promise<boolean>;
  jobs(): Promise<(JobSpec & { nextRun: string | null })[]>;
}

/** Text files, in a folder that belongs to one tenant of one plugin on one replica. */
export interface ModuleFiles {
  read(path: string): Promise<string>;
  write(path: string, text: string): Promise<void>;
  append(path: string, text: string): Promise<void>;
  exists(path: string): Promise<boolean>;
  list(path: string): Promise<string[]>;
  remove(path: string): Promise<boolean>;
}

export type ModuleLog = Record<
  'debug' | 'info' | 'warn' | 'error',
  (fieldsOrMessage: object | string, message?: string) => void
>;

/** Serves one call, as its tenant, and stops working when that call ends. Errors carry a `code`. */
export interface ModuleContext {
  readonly tenant: string | undefined;
  /** The plugin that called, if one did. */
  readonly caller: string | undefined;
  readonly user: string | undefined;
  readonly env: Readonly<Record<string, string>>;
  readonly config: JsonObject;
  readonly log: ModuleLog;
  readonly db: ModuleDb;
  readonly cache: ModuleCache;
  readonly scheduler: ModuleScheduler;
  readonly events: { emit(name: string, data?: unknown): Promise<unknown[]> };
  readonly files: ModuleFiles;
  /** Calls another module's action. It resolves with that module's errors and refusals too. */
  call(this: void, plugin: string, action: string, payload?: JsonObject): Promise<ActionResult>;
  /** A service that one of the modules in `requires` exports. Its methods reject on any error. */
  service<Methods = Record<string, (input?: unknown) => Promise<unknown>>>(this: void, name: string): Methods;
  /** Rejects with `permission_denied` unless the module's permissions allow this. */
  check(resource: string, verb: string): Promise<void>;
  allows(resource: string, verb: string): Promise<boolean>;
}

export interface ModuleEvent {
  name: string;
  data: unknown;
  /** The plugin that emitted it. */
  source: string;
}

/** `signal` is absent, as it cannot cross into a sandbox. */
export type ModuleHookContext = Omit<PluginContext, 'signal'> & ModuleContext;

type Lifecycle = (context: ModuleContext) => unknown;

/** One tenant's copy of a module. */
export interface ModuleInstance {
  handlers?: {
    [Hook in HookName]?: (
      payload: PayloadOf<Hook>,
      context: ModuleHookContext,
    ) => Answer<Hook> | Promise<Answer<Hook>>;
  };
  handle?(action: string, payload: JsonObject, context: ModuleContext): unknown;
  /** By the service's name, then by the method's. */
  services?: Record<string, Record<string, (input: never, context: ModuleContext) => unknown>>;
  /** By a pattern of event names, in which `*` stands for any text. */
  events?: Record<string, (event: ModuleEvent, context: ModuleContext) => unknown>;
  /** First, on every instance. The one that is made as the module loads has no tenant, and fails the load if it throws. */
  onLoad?: Lifecycle;
  /** Before the instance's first call. */
  onStart?: Lifecycle;
  /** When an instance that has started is put away. */
  onStop?: Lifecycle;
  /** When any instance is put away. */
  onUnload?: Lifecycle;
  /** Return false or throw to have this instance replaced. */
  health?: Lifecycle;
  /** The last thing that an instance is told. */
  shutdown?(): void | Promise<void>;
}

/** What `create` is lent. */
export interface ModuleHost {
  name: string;
  tenant: string | undefined;
  env: Readonly<Record<string, string>>;
  logger: ModuleLog;
}

export interface ModuleFactory<Config = JsonObject> {
  name?: string;
  description?: string;
  /** Checks the Plugin's `config`. A zod schema will do. */
  config?: { parse(written: unknown): Config };
  /** Called once for each tenant. */
  create(config: Config, host: ModuleHost): ModuleInstance | Promise<ModuleInstance>;
}

import type { Logger } from 'pino';
import type { z } from 'zod';
import type { HookName } from '../../api/hooks.ts';
import type { PluginInstance } from '../../pipeline/plugin.ts';
import type { JsonObject } from '../../util/json.ts';

/** What the gateway, or the library, lends to a built-in. */
export interface BuiltinHost {
  /** The plugin's name in the chain. */
  name: string;
  /** Never give it a payload, or a value that was detected. */
  logger: Logger;
  /** Secret, stable, and the same on every replica of one Gateway. */
  salt: string;
  /** The Gateway's own Redis. Not lent to a Plugin from another namespace. */
  redisUrl?: string;
  /** False for a Plugin from another namespace, which may reach neither loopback nor the gateway's files. */
  trusted: boolean;
}

/** What the compiler knows about where a built-in will run. */
export interface Deployment {
  /** How many processes run the chain. */
  processes: number;
  hasRedis: boolean;
  /** `either` is for manifests that are checked without knowing. */
  runsOn: 'cluster' | 'local' | 'either';
  trusted: boolean;
}

export interface ConfigRemark {
  severity: 'error' | 'warning';
  /** The key of the config that it is about. */
  key: string;
  /** It must not quote a value, which may be from a Secret. */
  message: string;
}

/**
 * A built-in never changes a payload in place: it returns a copy of what it edits. So the pipeline can hand
 * it the payload itself. Its state must not cross tenants, since one instance serves them all.
 */
export interface Builtin<Config = unknown> {
  name: string;
  description: string;
  /** Every `kind` under which CPEX and ContextForge know it. */
  kinds: readonly string[];
  /** The hooks that it has handlers for. */
  hooks: readonly HookName[];
  /** Strict, with upstream's keys and defaults, and a description on each key. */
  config: z.ZodType<Config>;
  /** Keys whose values are credentials, which `hookgate import` moves to a Secret. */
  secretKeys?: readonly string[];
  /** What it must be able to do about what it finds. Undefined if either blocking or editing will do. */
  actsBy?(config: Config): 'blocking' | 'editing' | 'blocking and editing' | undefined;
  /** Set if it keeps state between calls. Turns a written config into one for a test copy, which shares no state with the live plugin. */
  configApart?: (written: JsonObject) => JsonObject;
  /** Problems that depend on more than the config itself. Pure. */
  review?(config: Config, deployment: Deployment): ConfigRemark[];
  create(config: Config, host: BuiltinHost): PluginInstance | Promise<PluginInstance>;
}

export function defineBuiltin<Config>(builtin: Builtin<Config>): Builtin<Config> {
  return builtin;
}

/** The `actsBy` of a scanner that has a switch for each. */
export function blockingOrRedacting(config: {
  block_on_detection: boolean;
  redact: boolean;
}): 'blocking' | 'editing' | undefined {
  if (config.block_on_detection === config.redact) return undefined;
  return config.redact ? 'editing' : 'blocking';
}

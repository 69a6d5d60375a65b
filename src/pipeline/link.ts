import type { Capability, Condition, Mode, OnError, Placement } from '../api/fields/hooks.ts';
import { withoutUnset, type JsonObject } from '../util/json.ts';
import type { PluginContext, PluginInstance } from './plugin.ts';
import type { PluginHealth } from './plugin-health.ts';

/** The library also takes custom hooks. */
export type OpenPlacement = Omit<Placement, 'hooks'> & { hooks?: readonly string[] };

/** A running plugin in its place in the chain. */
export interface Link {
  name: string;
  /** The built-in that it runs, for the short names in a REST tool's chain. */
  builtin?: string;
  /** The one tenant that it serves, outside the baseline. */
  tenant?: string;
  chainOnly?: boolean;
  /** Set if its verdicts are only noted. */
  shadow?: { replaces?: string };
  /** It stands in for a baseline plugin, by a tenant's override. */
  overridden?: boolean;
  /** It is the gateway's work in the plugin's name, and is recorded only if it fails or has a ruling. */
  isQuiet?: boolean;
  /** A user's code in this process: it is given a copy of the payload, and its results are checked. */
  isolated?: boolean;
  /** Set while its server is first being asked for its entry. A call that it may match waits for this. */
  joining?: Promise<void>;
  instance: PluginInstance;
  health: PluginHealth;
  hooks: readonly string[];
  mode: Mode;
  priority: number;
  onError: OnError;
  conditions: readonly Condition[];
  capabilities: readonly Capability[];
  timeoutSeconds?: number;
  maxContentSize?: number;
}

export type Placed = Pick<Link, keyof Placement>;

export function withDefaults(placement: OpenPlacement, defaultHooks: readonly string[]): Placed {
  return {
    hooks: placement.hooks ?? defaultHooks,
    mode: placement.mode ?? 'sequential',
    priority: placement.priority ?? 100,
    onError: placement.onError ?? 'fail',
    conditions: placement.conditions ?? [],
    capabilities: placement.capabilities ?? [],
    timeoutSeconds: placement.timeoutSeconds,
    maxContentSize: placement.maxContentSize,
  };
}

/** Each field that `upper` sets replaces that of `lower`, whole. */
export function overlay(lower: OpenPlacement, upper: OpenPlacement): OpenPlacement {
  return { ...lower, ...withoutUnset(upper) };
}

export function canBlock({ mode }: Link): boolean {
  return mode === 'sequential' || mode === 'concurrent';
}

export function hasRules({ instance }: Link): boolean {
  return instance.rules !== undefined;
}

export type Handler = (payload: JsonObject, context: PluginContext) => unknown;

export function handlerOf({ handlers }: PluginInstance, hook: string): Handler | undefined {
  return Object.hasOwn(handlers, hook) ? (handlers as Record<string, Handler | undefined>)[hook] : undefined;
}

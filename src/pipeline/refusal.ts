import type { PluginError } from './plugin-error.ts';
import type { Violation } from './plugin.ts';

/** Why a call may not go on. An error without a plugin is the pipeline's own, such as a payload limit. */
export type Refusal =
  | { type: 'violation'; hook: string; plugin: string; violation: Violation }
  | { type: 'error'; hook: string; plugin?: string; error: PluginError };

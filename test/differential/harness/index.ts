import type { HookName } from '../../../src/api/hooks.ts';
import type { JsonObject } from '../../../src/util/json.ts';
import { askPython } from './python.ts';

export interface PublishedCase {
  /** The plugin's class, as a CPEX config names it. */
  kind: string;
  config: JsonObject;
  hook: HookName;
  payload: JsonObject;
  /** Fields of the global context: `request_id` (default `request-1`), `user`, `tenant_id`, `server_id`. */
  context?: JsonObject;
  /** Cases with the same kind, config and instance share one plugin, and so its state. */
  instance?: string;
  /** Fields of the payload to pass as objects with attributes, as ContextForge does, instead of as maps. */
  objectFields?: string[];
}

/** A plugin's result in CPEX's own spelling, or the error that loading or calling it raised. */
export interface PublishedOutcome {
  error?: string;
  continue_processing?: boolean;
  modified_payload?: JsonObject | null;
  violation?: {
    code: string;
    reason: string;
    description: string;
    details: JsonObject | null;
    mcp_error_code: number | null;
    http_status_code: number | null;
    http_headers: Record<string, string> | null;
  } | null;
  metadata?: JsonObject | null;
  retry_delay_ms?: number;
  http_headers?: Record<string, string> | null;
}

/** Runs the cases in order through the published plugins. */
export function runPublished(cases: readonly PublishedCase[]): Promise<PublishedOutcome[]> {
  return askPython('plugins', cases);
}

import type { CallKind } from '../api/hooks.ts';
import type { NamedDestination } from '../pipeline/destination.ts';
import type { JsonObject } from '../util/json.ts';

/**
 * The tool, prompt, resource or agent that a call is for. Its name is the one that /mcp lists, or its URI,
 * and guardrails and access rules go by that name whichever protocol the call came by.
 */
export interface Target<Kind extends CallKind = CallKind> extends NamedDestination {
  kind: Kind;
  /** As /mcp lists it, if the target is an entry of a list. */
  definition?: JsonObject;
}

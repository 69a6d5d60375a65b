import type { JsonObject } from '../../../util/json.ts';
import { objectAt } from '../../../mcp/protocol.ts';

/** Stands in for an answer when a legacy caller gave a JSON-RPC error, which MRTR has no form for. */
export const ANSWER_ERROR = 'hookgate.dev/error';

const CAPABILITIES = new Map([
  ['elicitation/create', 'elicitation'],
  ['sampling/createMessage', 'sampling'],
  ['roots/list', 'roots'],
]);

export function isInputMethod(method: unknown): method is string {
  return typeof method === 'string' && CAPABILITIES.has(method);
}

/** The capability that a caller lacks for answering a request. */
export function missingCapability(method: string, declared: JsonObject): string | undefined {
  const needed = CAPABILITIES.get(method) ?? method;
  return Object.hasOwn(declared, needed) ? undefined : needed;
}

const FEATURES = Object.entries({ sampling: ['context', 'tools'], elicitation: ['form', 'url'], roots: [] });

/** A caller's ways of answering, reduced to what MCP defines, so that there are only a few forms. */
export function inputCapabilities(declared: JsonObject): JsonObject {
  const reduced: JsonObject = {};
  for (const [name, features] of FEATURES) {
    if (!declared[name]) continue;
    const present: JsonObject = {};
    for (const feature of features) if (objectAt(declared, name)[feature]) present[feature] = {};
    reduced[name] = present;
  }
  return reduced;
}

import { hash } from 'node:crypto';
import { canonicalJson, type JsonObject } from '../../util/json.ts';
import { memoize } from '../../util/memoize.ts';

/** A hash of all of a tool's definition that a model or its user is shown. */
export const pinOf = memoize((definition: JsonObject): string => {
  const { name, title, description, inputSchema, outputSchema, annotations } = definition;
  const shown = { name, title, description, inputSchema, outputSchema, annotations };
  return `sha256:${hash('sha256', canonicalJson(shown))}`;
});

import type { z } from 'zod';
import type { JsonObject } from '../../util/json.ts';
import { check, type FieldPath, type Problem } from '../../util/problems.ts';
import type { Builtin } from './define.ts';

/**
 * Makes the config of a CPEX entry fit the strict schema, in place: it converts the values that CPEX converts,
 * and drops the keys that CPEX ignores. Returns a problem for each dropped key.
 */
export function readAsUpstreamDoes(builtin: Builtin, config: JsonObject): Problem[] {
  // No CPEX file holds one of our own built-ins, so there a stray key is a typo.
  if (builtin.kinds.length === 0) return [];

  for (const issue of builtin.config.safeParse(config).error?.issues ?? []) {
    const path = issue.path.filter((part) => typeof part !== 'symbol');
    if (issue.code === 'invalid_type') convert(config, path, issue);
  }

  const checked = check(builtin.config, config);
  const unknown = checked.ok ? [] : checked.problems.filter(({ isUnknownField }) => isUnknownField);
  for (const { path } of unknown) Reflect.deleteProperty(ownerOf(config, path), String(path.at(-1)));
  return unknown;
}

function convert(config: JsonObject, path: FieldPath, { expected }: z.core.$ZodIssueInvalidType): void {
  const owner = ownerOf(config, path);
  const key = String(path.at(-1));
  const value = owner[key];
  if (value === null && !Array.isArray(owner)) Reflect.deleteProperty(owner, key);
  if (expected === 'string' && typeof value === 'number') owner[key] = String(value);
  if (typeof value !== 'string' && typeof value !== 'number') return;

  const text = String(value).trim();
  if (expected === 'number' && text !== '' && Number.isFinite(Number(text))) owner[key] = Number(text);
  if (expected === 'boolean' && /^(true|yes|on|1)$/i.test(text)) owner[key] = true;
  if (expected === 'boolean' && /^(false|no|off|0)$/i.test(text)) owner[key] = false;
}

function ownerOf(config: JsonObject, path: FieldPath): JsonObject {
  return path.slice(0, -1).reduce((owner, part) => owner[part] as JsonObject, config);
}

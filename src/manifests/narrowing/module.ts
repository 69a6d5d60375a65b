import { posix } from 'node:path';
import { z } from 'zod';
import { canonicalJson, isJsonObject } from '../../util/json.ts';
import { DEFAULT_PATHS, type ModuleManifest } from '../../api/fields/module.ts';
import { anyList, commonPaths, field, inBoth } from './fields.ts';
import { writtenRule, type PermissionRule } from '../../api/fields/permissions.ts';

type Paths = ModuleManifest['filesystem'];

const texts = z.array(z.string());

/** A stalled edit has passed no check of its size, and must not swell the last good version. */
const MAX_EDITED_RULES_LENGTH = 16 * 1024;

function speaksOfDenying(rule: unknown): boolean {
  const parts = isJsonObject(rule) ? Object.values(rule) : [rule];
  return parts.some((part) => typeof part === 'string' && /deny/i.test(part));
}

function firstThatFit(rules: readonly PermissionRule[]): PermissionRule[] {
  let length = 0;
  return rules.filter((rule) => {
    length += JSON.stringify(rule).length;
    return length <= MAX_EDITED_RULES_LENGTH;
  });
}

/** A rule that cannot be read allows nothing. If it was meant to deny, neither do those after it. */
function readableRules(written: unknown): PermissionRule[] {
  const rules: PermissionRule[] = [];
  for (const item of anyList.parse(written)) {
    const rule = writtenRule.safeParse(item).data;
    if (rule !== undefined) rules.push(rule);
    else if (speaksOfDenying(item)) break;
  }
  return rules;
}

/** Whether `newer` is `older` with nothing but allowing rules put in. */
function onlyAdds(older: readonly PermissionRule[], newer: readonly PermissionRule[]): boolean {
  let found = 0;
  for (const rule of newer) {
    if (found === older.length) break;
    if (canonicalJson(rule) === canonicalJson(older[found])) found += 1;
    else if (rule.effect === 'deny') return false;
  }
  return found === older.length;
}

function remainingCallers(older: string[], newer: unknown): string[] {
  const named = texts.catch([]).parse(newer);
  if (named.includes('*')) return older;
  return older.includes('*') ? named : (inBoth(older, named) ?? []);
}

function remainingPaths(older: Paths, newer: unknown): Paths {
  const read = (list: keyof Paths): string[] =>
    texts.safeParse(field(newer, list)).data ?? DEFAULT_PATHS[list];
  const partsOf = (path: string): string[] => posix.join('/', path).split('/').filter(Boolean);
  const added = read('deniedPaths').filter((path) => !older.deniedPaths.includes(path));
  return {
    allowedPaths: commonPaths(older.allowedPaths, read('allowedPaths'), partsOf),
    deniedPaths: [...older.deniedPaths, ...added],
  };
}

function remainingActions(
  older: ModuleManifest['actions'],
  newer: unknown,
): Pick<ModuleManifest, 'actions' | 'editedActions'> {
  const listed = new Map(anyList.parse(newer).map((action) => [field(action, 'name'), action]));
  const keepsAll = newer === undefined || older?.every(({ name }) => listed.has(name));
  const isToolNow = (name: string): boolean => field(listed.get(name), 'tool') === true;
  return {
    actions: older?.map((each) => (each.tool && !isToolNow(each.name) ? { ...each, tool: false } : each)),
    editedActions: keepsAll ? undefined : [...listed.keys()].filter((name) => typeof name === 'string'),
  };
}

/** A module's manifest, less the access that a newer `module` takes away. That need not be valid. */
export function narrowManifest(older: ModuleManifest, newer: unknown): ModuleManifest {
  const rules = readableRules(field(newer, 'permissions'));
  return {
    ...older,
    ...remainingActions(older.actions, field(newer, 'actions')),
    editedPermissions: onlyAdds(older.permissions, rules) ? undefined : firstThatFit(rules),
    allowedCallers: remainingCallers(older.allowedCallers, field(newer, 'allowedCallers')),
    filesystem: remainingPaths(older.filesystem, field(newer, 'filesystem')),
  };
}

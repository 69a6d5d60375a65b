import type { Condition } from '../api/fields/hooks.ts';
import { CALL_KINDS, type CallKind, type HookDefinition } from '../api/hooks.ts';
import { canonicalUri, hasParentSegment, resourcesAt } from '../util/uri.ts';

/** What a call is aimed at. The chain is indexed by it. */
export interface Target {
  tenantId?: string;
  serverId?: string;
  /** The name of the tool, prompt, resource or agent. */
  subject: string;
}

/** What is compared for each call. */
export interface Caller {
  user?: string;
  contentType?: string;
}

const LONG_URI = 2048;

function constrains(values: readonly string[] | undefined): values is readonly string[] {
  return values !== undefined && values.length > 0;
}

function admits(values: readonly string[] | undefined, value: string | undefined): boolean {
  return !constrains(values) || (value !== undefined && values.includes(value));
}

/** Many file systems ignore case. */
function withFileCaseFolded(uri: string): string {
  return uri.startsWith('file:') ? uri.toLowerCase() : uri;
}

/** A name that a condition lists, in the form in which it is compared. */
export function comparable(kind: CallKind, name: string): string {
  return kind === 'resource' ? withFileCaseFolded(canonicalUri(name)) : name;
}

/** The names that a call goes by, in that form. A condition applies if it lists any of them. */
export function subjectsOf(kind: CallKind | undefined, name: string): string[] {
  if (kind !== 'resource') return [name];
  // Working out all its readings would hold up other calls. As a nameless call, it matches any list.
  if (name.length > LONG_URI && hasParentSegment(name)) return [''];
  return resourcesAt(name).map(withFileCaseFolded);
}

/** A list of names that does not apply to the hook is no constraint, and a nameless call matches any list. */
export function matchesTarget(condition: Condition, definition: HookDefinition, target: Target): boolean {
  if (!admits(condition.tenantIds, target.tenantId)) return false;
  if (!admits(condition.serverIds, target.serverId)) return false;
  const { kind } = definition;
  if (kind === undefined) return true;
  const names = condition[CALL_KINDS[kind].listedIn]?.map((name) => comparable(kind, name));
  return subjectsOf(kind, target.subject).some((subject) => subject === '' || admits(names, subject));
}

export function dependsOnCaller(condition: Condition): boolean {
  return constrains(condition.userPatterns) || constrains(condition.contentTypes);
}

export function matchesCaller({ userPatterns, contentTypes }: Condition, caller: Caller): boolean {
  if (constrains(userPatterns) && !userPatterns.some((text) => caller.user?.includes(text))) return false;
  if (!constrains(contentTypes)) return true;
  return (
    caller.contentType !== undefined && contentTypes.map(mediaType).includes(mediaType(caller.contentType))
  );
}

function mediaType(contentType: string): string {
  const [type = ''] = contentType.split(';', 1);
  return type.trim().toLowerCase();
}

import type { Condition } from '../api/fields/hooks.ts';
import type { HookTraits } from './hook-traits.ts';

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

function constrains(values: readonly string[] | undefined): values is readonly string[] {
  return values !== undefined && values.length > 0;
}

function admits(values: readonly string[] | undefined, value: string | undefined): boolean {
  return !constrains(values) || (value !== undefined && values.includes(value));
}

/** A list of names that does not apply to the hook is no constraint, and a nameless call matches any list. */
export function matchesTarget(condition: Condition, traits: HookTraits, target: Target): boolean {
  if (!admits(condition.tenantIds, target.tenantId)) return false;
  if (!admits(condition.serverIds, target.serverId)) return false;
  if (traits.subject === undefined || target.subject === '') return true;
  return admits(condition[traits.subject.listedIn], target.subject);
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

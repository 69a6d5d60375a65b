import { z } from 'zod';
import { text } from './common.ts';

export const permissionRule = z.strictObject({
  resource: text,
  actions: z.array(text).min(1).max(32).optional(),
  effect: z.enum(['allow', 'deny']).optional(),
});
export type PermissionRule = z.infer<typeof permissionRule>;

const STRING_RULE = /^([^:]+:.+):([^:]+)$/;

/** `service:db:read` allows the verb `read` on `service:db`. */
function spelledOut(written: unknown, context: z.RefinementCtx): unknown {
  if (typeof written !== 'string') return written;
  const [, resource, verb] = STRING_RULE.exec(written) ?? [];
  if (resource !== undefined) return { resource, actions: [verb] };
  context.addIssue('Write a rule as kind:name:verb, such as service:db:read, or as { resource, actions }.');
  return z.NEVER;
}

/** A CRD cannot say "text or map", so the API server passes each item on and the compiler checks it. */
export const writtenRule = z.unknown().transform(spelledOut).pipe(permissionRule);
export const permissionRules = z.array(writtenRule).max(128);

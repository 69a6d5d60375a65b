import { z } from 'zod';
import { text } from './common.ts';

/** RFC 6749's scope-token, which is safe to quote in a challenge. */
export const scope = z
  .string()
  .max(253)
  .regex(/^[!#-[\]-~]+$/, 'Write one scope, with no space, quote or backslash.');

function list(description: string, item = text): z.ZodOptional<z.ZodArray<z.ZodString>> {
  return z.array(item).min(1).max(256).optional().describe(description);
}

export const subjects = z.strictObject({
  users: list('The caller is one of these users. * stands for any text.'),
  groups: list('The caller is in one of these groups. * stands for any text.'),
  scopes: list('The caller has all of these scopes.', scope),
});
export type Subjects = z.infer<typeof subjects>;

export const accessRule = z.strictObject({
  effect: z.enum(['allow', 'deny']).describe('What happens when every field that is set matches.'),
  ...subjects.shape,
  tenants: list(
    "The call is for one of these tenants. A Tenant's key is allowed by its user, groups or scopes only " +
      'in a rule that sets this.',
  ),
  upstreams: list('The target is served by one of these upstreams.'),
  tools: list(
    'Tool names as /mcp lists them. A rule with no tools, prompts, resources or agents covers all.',
  ),
  prompts: list('Prompt names as /mcp lists them.'),
  resources: list('Resource URIs.', z.string().min(1).max(2048)),
  agents: list('Agent names.'),
});
export type AccessRule = z.infer<typeof accessRule>;

export const NAME_SOMEONE = 'Set users, groups or scopes.';

/** Subjects with no list at all would stand for everyone. */
export function namesSomeone({ users, groups, scopes }: z.infer<typeof subjects>): boolean {
  return (users ?? groups ?? scopes) !== undefined;
}

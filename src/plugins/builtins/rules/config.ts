import { z } from 'zod';
import { NAME_SOMEONE, namesSomeone, subjects } from '../../../api/fields/access.ts';
import { httpUrl, namedList } from '../../../api/fields/common.ts';
import { globs } from '../shared/globs.ts';
import { expressionProblem } from './expression/expression.ts';

/** In a label's list, it stands before the name of an upstream. */
export const UPSTREAM_PREFIX = 'upstream:';

const MAX_LABELS = 64;
const HOUR = 3600;
const DAY = 24 * HOUR;

const name = z
  .string()
  .regex(/^\w[-\w.]{0,62}$/, 'Use up to 63 letters, digits, dots, dashes and underscores.');
const someGlobs = globs.min(1, 'List at least one name, or leave the field out.');

const expression = z
  .string({ error: 'Write the expression as a text in quotes.' })
  .min(1)
  .max(8192, { abort: true })
  .superRefine((source, context) => {
    const message = expressionProblem(source);
    if (message !== undefined) context.addIssue({ code: 'custom', message });
  });

const approvers = subjects
  .extend({
    tenantKeys: z
      .boolean()
      .optional()
      .describe(
        "Lets a Tenant's own API keys decide that tenant's calls under a baseline rule. Default: false.",
      ),
  })
  .refine(namesSomeone, NAME_SOMEONE);

const rule = z
  .strictObject({
    name: name.describe('The name that refusals and decisions show.'),
    tools: someGlobs
      .optional()
      .describe('It applies to these tools, as /mcp lists them. `*` stands for any text.'),
    upstreams: someGlobs
      .optional()
      .describe('It applies to all that these upstreams serve. With neither list, it applies to every call.'),
    when: expression.optional().describe('A CEL expression. Without one, the rule always fires.'),
    effect: z.enum(['deny', 'confirm', 'approve']).describe('What happens when it fires.'),
    message: z
      .string()
      .min(1)
      .max(1000)
      .optional()
      .describe('Tells the model why, and what it may do instead.'),
    approvers: approvers
      .optional()
      .describe('Who decides, for `approve`. Each field that is set must match.'),
    tenant_keys: z
      .boolean()
      .default(false)
      .describe(
        "Lets the user, groups and scopes of a Tenant's own API key exempt a call from a baseline rule.",
      ),
  })
  .refine(({ effect, approvers }) => effect !== 'approve' || approvers !== undefined, {
    path: ['approvers'],
    message: 'Say who may approve, as in approvers: { groups: [managers] }.',
  })
  .refine(({ effect, approvers }) => effect === 'approve' || approvers === undefined, {
    path: ['approvers'],
    message: 'Only effect: approve has approvers. Change the effect, or remove them.',
  });
export type RuleConfig = z.infer<typeof rule>;

export const rulesConfig = z.strictObject({
  rules: namedList(rule, 5000).default([]).describe('Every rule that fires applies, and `deny` wins.'),
  labels: z
    .record(name, someGlobs)
    .refine((labels) => Object.keys(labels).length <= MAX_LABELS, `Define at most ${MAX_LABELS} labels.`)
    .default({})
    .describe(
      'For each label, the tools that bring it into a conversation, or `upstream:NAME` for all of one upstream.',
    ),
  label_scope: z
    .enum(['caller', 'conversation'])
    .default('caller')
    .describe('Whether all calls of a caller share their labels, or only those of one conversation.'),
  label_idle_seconds: z
    .int()
    .min(1)
    .max(30 * DAY)
    .default(8 * HOUR)
    .describe('Labels expire when no call has read or added one for this long.'),
  label_admins: subjects
    .refine(namesSomeone, NAME_SOMEONE)
    .optional()
    .describe("Who may clear another's labels."),
  label_self_clear: z.boolean().default(true).describe('Whether callers may clear their own labels.'),
  approval_seconds: z
    .int()
    .min(1)
    .max(7 * DAY)
    .default(HOUR)
    .describe('How long a request waits for its decision, and how long that decision then holds.'),
  max_pending_approvals: z
    .int()
    .min(1)
    .max(100)
    .default(20)
    .describe('How many requests of one caller may wait at a time.'),
  notify_url: httpUrl
    .optional()
    .describe('A Slack or Teams webhook, which is told of each new request for approval.'),
});
export type RulesConfig = z.infer<typeof rulesConfig>;

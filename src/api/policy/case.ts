import { z } from 'zod';
import { exactlyOneOf, headerName, namedList, pluginName, text } from '../fields/common.ts';
import { hookName } from '../fields/hooks.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { approvalDecision } from './approval.ts';
import { decision, verdict } from './decision.ts';

/** It is not copied, so a case can send any key, `__proto__` too. */
const jsonObject = z.custom<JsonObject>(isJsonObject, 'Write a map here.').meta({ type: 'object' });
const texts = z.union([z.string().min(1), z.array(z.string().min(1))]);

const call = exactlyOneOf(
  ['tool', 'prompt', 'resource', 'agent'],
  z.strictObject({
    tool: text.optional().describe('The name of a tool, as /mcp lists it.'),
    prompt: text.optional().describe('The name of a prompt, as /mcp lists it.'),
    resource: z.string().min(1).max(2048).optional().describe('The URI of a resource.'),
    agent: text.optional().describe('The name of an agent.'),
    arguments: jsonObject.optional().describe('The arguments of the tool or prompt.'),
    text: z.string().optional().describe('The message to the agent.'),
    server: text.optional().describe('The upstream that has it, where the name does not tell.'),
  }),
)
  .refine((given) => given.arguments === undefined || (given.tool ?? given.prompt) !== undefined, {
    path: ['arguments'],
    message: 'Only a tool or a prompt takes arguments. Give an agent its message in text.',
  })
  .refine((given) => given.text === undefined || given.agent !== undefined, {
    path: ['text'],
    message: 'Only an agent takes text. Give a tool or a prompt its input in arguments.',
  });

export type StatedCall = z.infer<typeof call>;

const upstream = exactlyOneOf(
  ['text', 'json', 'result', 'error'],
  z.strictObject({
    text: z.string().optional().describe('A reply of this text.'),
    json: z.json().optional().describe("A reply of this JSON: as text, and as a tool's structuredContent."),
    result: jsonObject.optional().describe('The whole MCP result, or A2A message.'),
    error: z.string().optional().describe('A failure with this message.'),
    status: z.int().min(400).max(599).optional().describe('The HTTP status of the failure.'),
  }),
).refine((given) => given.status === undefined || given.error !== undefined, {
  path: ['status'],
  message: 'status is that of a failure. Set error too.',
});

const statedName = z.enum(['allow', 'block', 'error']);

const statedVerdict = z.strictObject({
  verdict: statedName.describe('What the plugin answers.'),
  code: text.optional().describe('The code of its violation or error.'),
  hook: hookName.optional().describe('The one hook on which it answers so. It allows on the others.'),
});
export type StatedVerdict = z.infer<typeof statedVerdict>;

const caseOutcome = z.enum(['allowed', 'modified', 'blocked', 'approval_required', 'denied', 'error']);
export type CaseOutcome = z.infer<typeof caseOutcome>;

const expectation = z.strictObject({
  outcome: caseOutcome.describe(
    'allowed: unchanged. modified: a plugin changed the request or the reply. blocked: by a plugin. ' +
      'approval_required: it waits for a confirmation or an approval. ' +
      'denied: by tenancy or the access rules. error: refused, as a plugin could not check it.',
  ),
  plugin: pluginName.optional().describe('The plugin that refused the call, or one that modified it.'),
  code: text.optional().describe('The code of the violation or the error.'),
  rule: text.optional().describe('The rule that blocked the call, or else one that asked for consent.'),
  labels: z
    .array(text)
    .max(1000)
    .optional()
    .describe('All the labels that the conversation has after the call.'),
  resultContains: texts.optional().describe('Text that the caller must get.'),
  resultNotContains: texts.optional().describe('Text that the caller must not get.'),
  requestContains: texts.optional().describe('Text that the upstream must get.'),
  requestNotContains: texts.optional().describe('Text that the upstream must not get.'),
  findings: z
    .record(text, z.int().min(0))
    .optional()
    .describe(
      'By kind, how many values sensitive_data must find. Kinds that are not listed are not compared.',
    ),
  verdicts: z
    .record(pluginName, verdict)
    .optional()
    .describe('By plugin, the strongest verdict that it must give. This is how a shadow is tested.'),
});
export type Expectation = z.infer<typeof expectation>;

const MAX_CALLS = 1000;

const statedCaller = z.strictObject({
  tenant: text.optional().describe("The caller's tenant."),
  user: text.optional().describe('The caller. Default: nobody, as on an anonymous gateway.'),
  groups: z.array(text).max(64).optional().describe("The caller's groups."),
  scopes: z.array(text).max(64).optional().describe("The caller's scopes."),
  claims: jsonObject.optional().describe("The claims of the caller's token."),
});
export type StatedCaller = z.infer<typeof statedCaller>;

/** Where a case has steps, these hold for each call that does not have its own. */
const sharedFields = {
  headers: z.record(headerName, z.string()).optional().describe('Headers of the HTTP request.'),
  now: z.iso
    .datetime({ offset: true, error: 'Write a time with its zone, as in "2026-03-02T09:30:00Z".' })
    .optional()
    .describe('The time that rules see, with its zone, as in "2026-03-02T09:30:00Z". Default: the present.'),
  upstream: upstream.optional().describe('The stand-in reply. Default: the text "ok".'),
};

const callFields = {
  call: call.optional().describe('What is called.'),
  confirm: z
    .enum(['accept', 'decline'])
    .optional()
    .describe("What the caller's person answers when a rule asks them. Default: no answer."),
  repeat: z
    .int()
    .min(1)
    .max(MAX_CALLS)
    .optional()
    .describe('Makes the call this many times and judges the last, as for a rate limit. Default: 1.'),
  expect: expectation.optional().describe('What must happen. Each call needs it.'),
};

const approver = statedCaller.extend({
  user: text.describe('Who decides. It takes tenant, groups, scopes and claims too, as a caller does.'),
  decision: approvalDecision.shape.decision.describe('Their decision.'),
  reason: approvalDecision.shape.reason.describe('What the caller is told after a denial.'),
  rule: text.optional().describe("Decides only this rule's request. Default: each that they may decide."),
  expect: z
    .enum(['accepted', 'refused'])
    .optional()
    .describe('Whether the gateway must take their decision. Default: accepted.'),
});
export type StatedApprover = z.infer<typeof approver>;

function forbid(
  value: Record<string, unknown>,
  keys: readonly string[],
  message: string,
  context: z.RefinementCtx,
): void {
  for (const key of keys)
    if (value[key] !== undefined) context.addIssue({ code: 'custom', path: [key], message });
}

const step = exactlyOneOf(
  ['call', 'approver'],
  z.strictObject({
    caller: statedCaller
      .optional()
      .describe('Another caller, with tenant, user, groups, scopes and claims. None is taken from the case.'),
    ...sharedFields,
    ...callFields,
    approver: approver
      .optional()
      .describe('Decides the requests of the last call that had to wait for an approver.'),
  }),
).superRefine((given, context) => {
  if (given.approver === undefined) return;
  const message = "This belongs to a call. An approver's step has only approver, with its own expect.";
  forbid(given, ['caller', ...Object.keys({ ...sharedFields, ...callFields })], message, context);
});
export type Step = z.infer<typeof step>;

const hints = z.strictObject({
  readOnlyHint: z.boolean().optional(),
  destructiveHint: z.boolean().optional(),
  idempotentHint: z.boolean().optional(),
  openWorldHint: z.boolean().optional(),
});

const trialFields = z.strictObject({
  name: text.optional(),
  ...statedCaller.shape,
  ...sharedFields,
  annotations: z
    .record(text, hints)
    .optional()
    .describe("By tool, MCP's four hints as its server lists them, such as { readOnlyHint: true }."),
  verdicts: z
    .record(pluginName, z.union([statedName, statedVerdict]))
    .optional()
    .describe('By plugin, allow, block, error or { verdict, code, hook }, in place of asking it.'),
  ...callFields,
  steps: z
    .array(step)
    .min(1)
    .max(100)
    .optional()
    .describe(
      'In place of call: several steps in one conversation. A call among them takes call, expect, confirm, repeat, upstream, headers and now.',
    ),
});

/** Made-up calls. The console's "try a call" needs neither a name nor an expectation. */
export type TrialCall = z.infer<typeof trialFields>;

function checkSteps(trial: TrialCall, context: z.RefinementCtx): void {
  const { steps } = trial;
  const report = (path: (string | number)[], message: string): void =>
    context.addIssue({ code: 'custom', path, message });
  if (steps === undefined) {
    if (trial.call === undefined) report(['call'], 'This field is required, unless the case has steps.');
    return;
  }
  forbid(trial, Object.keys(callFields), 'The case has steps, so write this in one of them.', context);
  if (steps[0]?.approver) report(['steps', 0], 'There is nothing to decide yet. Start with a call.');
  const calls = steps.reduce((sum, { repeat = 1 }) => sum + repeat, 0);
  if (calls > MAX_CALLS) report(['steps'], `Make at most ${MAX_CALLS} calls in one case.`);
}

function requireExpectations(trial: TrialCall, context: z.RefinementCtx): void {
  for (const [index, { call: called, expect }] of stepsOf(trial).entries()) {
    if (called === undefined || expect !== undefined) continue;
    const path = trial.steps ? ['steps', index, 'expect'] : ['expect'];
    context.addIssue({
      code: 'custom',
      path,
      message: 'This field is required. Say what must happen, as in expect: { outcome: allowed }.',
    });
  }
}

/** Each step with what it takes from its case. A case with one call is one step. */
export function stepsOf(trial: TrialCall): Step[] {
  const { tenant, user, groups, scopes, claims, now, upstream: reply } = trial;
  const steps: Step[] = trial.steps ?? [
    { call: trial.call, confirm: trial.confirm, repeat: trial.repeat, expect: trial.expect },
  ];
  return steps.map((own) =>
    own.approver
      ? own
      : {
          ...own,
          caller: own.caller ?? { tenant, user, groups, scopes, claims },
          headers: { ...trial.headers, ...own.headers },
          now: own.now ?? now,
          upstream: own.upstream ?? reply,
        },
  );
}

export const trialCall = trialFields.superRefine(checkSteps);

export const policyCase = trialFields
  .extend({ name: text.describe('What the case shows.') })
  .superRefine(checkSteps)
  .superRefine(requireExpectations);
export type PolicyCase = z.infer<typeof policyCase>;

export const caseFile = z.strictObject({
  cases: namedList(policyCase, 10_000).min(1, 'Write at least one case.'),
});

const callResult = z.object({
  outcome: caseOutcome,
  decision,
  /** What the caller is told of a refusal. */
  refusal: z.string().optional(),
  /** What the upstream got, as the plugins left it. Absent if the call did not get that far. */
  request: jsonObject.optional(),
  /** What the caller got. Absent if the call was refused. */
  result: z.unknown().optional(),
  /** The conversation's labels after the call. Absent if it has none. */
  labels: z.array(z.string()).optional(),
  /** Why a real call might not go as this one did. */
  warning: z.string().optional(),
});
export type CallResult = z.infer<typeof callResult>;

const approverResult = z.object({
  approver: z.string(),
  outcome: z.enum(['accepted', 'refused']),
  refusal: z.string().optional(),
});
export type ApproverResult = z.infer<typeof approverResult>;

/** With steps, it is the result of the last call that was made. */
export const caseResult = callResult.extend({
  /** Up to the first that failed. */
  steps: z.array(z.union([callResult, approverResult])).optional(),
  /** The case passed if there are none. The first step has the number 1. */
  mismatches: z.array(
    z.object({ step: z.int().optional(), field: z.string(), expected: z.string(), actual: z.string() }),
  ),
});
export type CaseResult = z.infer<typeof caseResult>;
export type Mismatch = CaseResult['mismatches'][number];

export function callsIn(result: CaseResult): CallResult[] {
  return result.steps?.filter((each) => 'decision' in each) ?? [result];
}

import { z } from 'zod';
import { exactlyOneOf, headerName, namedList, pluginName, text } from '../fields/common.ts';
import { hookName } from '../fields/hooks.ts';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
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

const caseOutcome = z.enum(['allowed', 'modified', 'blocked', 'denied', 'error']);
export type CaseOutcome = z.infer<typeof caseOutcome>;

const expectation = z.strictObject({
  outcome: caseOutcome.describe(
    'allowed: unchanged. modified: a plugin changed the request or the reply. blocked: by a plugin. ' +
      'denied: by tenancy or the access rules. error: refused, as a plugin could not check it.',
  ),
  plugin: pluginName.optional().describe('The plugin that refused the call, or one that modified it.'),
  code: text.optional().describe('The code of the violation or the error.'),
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

/** One made-up call. The console's "try a call" needs neither a name nor an expectation. */
export const trialCall = z.strictObject({
  name: text.optional(),
  tenant: text.optional().describe("The caller's tenant."),
  user: text.optional().describe('The caller. Default: nobody, as on an anonymous gateway.'),
  groups: z.array(text).max(64).optional().describe("The caller's groups."),
  scopes: z.array(text).max(64).optional().describe("The caller's scopes."),
  claims: jsonObject.optional().describe("The claims of the caller's token."),
  headers: z.record(headerName, z.string()).optional().describe('Headers of the HTTP request.'),
  call: call.describe('What is called.'),
  upstream: upstream.optional().describe('The stand-in reply. Default: the text "ok".'),
  verdicts: z
    .record(pluginName, z.union([statedName, statedVerdict]))
    .optional()
    .describe('By plugin, allow, block, error or { verdict, code, hook }, in place of asking it.'),
  repeat: z
    .int()
    .min(1)
    .max(1000)
    .optional()
    .describe('Makes the call this many times and judges the last, as for a rate limit. Default: 1.'),
  expect: expectation.optional(),
});
export type TrialCall = z.infer<typeof trialCall>;

export const policyCase = trialCall.extend({
  name: text.describe('What the case shows.'),
  expect: expectation.describe('What must happen.'),
});
export type PolicyCase = z.infer<typeof policyCase>;

export const caseFile = z.strictObject({
  cases: namedList(policyCase, 10_000).min(1, 'Write at least one case.'),
});

export const caseResult = z.object({
  outcome: caseOutcome,
  decision,
  /** What the caller is told of a refusal. */
  refusal: z.string().optional(),
  /** What the upstream got, as the plugins left it. Absent if the call did not get that far. */
  request: jsonObject.optional(),
  /** What the caller got. Absent if the call was refused. */
  result: z.unknown().optional(),
  /** Why a real call might not get as far as this one. */
  warning: z.string().optional(),
  /** The case passed if there are none. */
  mismatches: z.array(z.object({ field: z.string(), expected: z.string(), actual: z.string() })),
});
export type CaseResult = z.infer<typeof caseResult>;
export type Mismatch = CaseResult['mismatches'][number];

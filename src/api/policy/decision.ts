import { z } from 'zod';
import { mode } from '../fields/hooks.ts';

export const callKind = z.enum(['tool', 'prompt', 'resource', 'agent']);

export const verdict = z.enum([
  'allowed',
  'modified',
  'blocked',
  // It tried to block, in a mode that cannot.
  'would_block',
  // A rule asks for a person's consent. A later step of the plugin says so if the call has it.
  'needs_approval',
  'error',
  'timeout',
  // It was not asked: `onError: disable` has switched it off, or it is a shadow that has fallen behind.
  'skipped',
  // The call was decided, or given up, before it answered.
  'cancelled',
]);
export type Verdict = z.infer<typeof verdict>;

const names = z.array(z.string()).readonly();

/** What a Plugin's rules made of a call. It holds no payload. */
export const ruling = z.object({
  /** The rules that fired. */
  rules: names.optional(),
  /** The conversation's labels as the rules saw them, and those that this call added. */
  labels: names.optional(),
  addedLabels: names.optional(),
  /** The consent with which the call went upstream: of these approvers, and of the caller's own person. */
  approvedBy: names.optional(),
  confirmed: z.boolean().optional(),
});
export type Ruling = z.infer<typeof ruling>;

/** What one plugin did on one hook. */
const decisionStep = z.object({
  plugin: z.string(),
  hook: z.string(),
  mode,
  verdict,
  /** The code of the violation or the error. */
  code: z.string().optional(),
  /** What a scanner found: how many values of each kind. */
  findings: z.record(z.string(), z.int()).optional(),
  ...ruling.shape,
  /** The tenant whose override of this plugin applied. */
  overriddenBy: z.string().optional(),
  /** The verdict is a shadow's, and had no effect. */
  shadow: z.boolean().optional(),
  /** Since the decision's `time`. */
  startMs: z.number(),
  durationMs: z.number(),
});
export type DecisionStep = z.infer<typeof decisionStep>;

const decisionOutcome = z.enum([
  'allowed',
  'modified',
  // By a plugin's verdict.
  'blocked',
  // By authentication, tenancy or the access rules.
  'denied',
  // It was refused because it could not be checked.
  'plugin_error',
  'upstream_error',
  'cancelled',
  'error',
]);
export type DecisionOutcome = z.infer<typeof decisionOutcome>;

/** Why a call was refused. A plugin's own words are left out, since they may quote the payload. */
const decisionCause = z.object({
  plugin: z.string().optional(),
  hook: z.string().optional(),
  code: z.string().optional(),
  /** The plugin's rule that refused the call, or that waits for consent. */
  rule: z.string().optional(),
  /** The gateway's words, where no plugin decided: an access rule, a limit, a credential. */
  reason: z.string().optional(),
});
export type DecisionCause = z.infer<typeof decisionCause>;

/** Who called what. A request that was refused before its body was read has no kind and no name. */
export const callSummary = z.object({
  requestId: z.string(),
  /** In ISO 8601. */
  time: z.string(),
  user: z.string().optional(),
  tenant: z.string().optional(),
  kind: callKind.optional(),
  /** As /mcp lists it. Of a resource's URI, only the scheme. */
  name: z.string().optional(),
});

/** How one call was decided. It holds no payload. A request with several calls has one for each. */
export const decision = callSummary.extend({
  upstream: z.string().optional(),
  revision: z.string(),
  outcome: decisionOutcome,
  cause: decisionCause.optional(),
  durationMs: z.number(),
  /** In the order in which they started. */
  steps: z.array(decisionStep),
  /** How many more steps there were, as in a long stream. */
  omittedSteps: z.int().optional(),
});
export type Decision = z.infer<typeof decision>;

/** Newest first. */
export const decisionList = z.object({ decisions: z.array(decision) });

export const decisionQuery = z.strictObject({
  requestId: z.string().optional(),
  tenant: z.string().optional(),
  name: z.string().optional(),
  /** Only calls on which this plugin did something other than allow. */
  plugin: z.string().optional(),
  /** `refused` stands for blocked, denied and plugin_error. */
  outcome: z.enum([...decisionOutcome.options, 'refused']).optional(),
  limit: z.coerce.number<number>().int().min(1).max(1000).default(100),
});
export type DecisionQuery = z.input<typeof decisionQuery>;

export function isRefusal(outcome: DecisionOutcome): boolean {
  return outcome === 'blocked' || outcome === 'denied' || outcome === 'plugin_error';
}

/** The conversation's labels before the call, as far as a live rule read them. */
export function labelsSeenIn({ steps }: Decision): string[] {
  return [...new Set(steps.flatMap(({ labels = [], shadow }) => (shadow ? [] : labels)))];
}

export function approversOf({ steps }: Decision): string[] {
  return [...new Set(steps.flatMap(({ approvedBy = [] }) => approvedBy))];
}

/** Joins what several replicas or processes have kept. */
export function newestFirst<Item extends { time: string }>(items: readonly Item[], limit: number): Item[] {
  return items.toSorted((a, b) => Date.parse(b.time) - Date.parse(a.time)).slice(0, limit);
}

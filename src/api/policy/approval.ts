import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../util/json.ts';
import { callKind } from './decision.ts';

/** A call as an approver sees it. */
export const askedCall = z.object({
  user: z.string().optional(),
  tenant: z.string().optional(),
  kind: callKind,
  /** The name of the tool, prompt or agent, or the resource's URI. */
  tool: z.string(),
  upstream: z.string().optional(),
  /** As they would go upstream, except that a secret stays a placeholder. It is not copied, so it keeps every key. */
  arguments: z.custom<JsonObject>(isJsonObject),
  /** The rule's own. */
  message: z.string().optional(),
});
export type AskedCall = z.infer<typeof askedCall>;

export const approvalState = z.enum(['pending', 'approved', 'denied', 'used']);

export const approvalView = askedCall.extend({
  id: z.string(),
  plugin: z.string(),
  rule: z.string(),
  state: approvalState,
  /** In ISO 8601. */
  expires: z.string(),
  decidedBy: z.string().optional(),
  reason: z.string().optional(),
});
export type ApprovalView = z.infer<typeof approvalView>;

export const approvalList = z.object({
  approvals: z.array(approvalView),
  /** How many others wait, if the list has no room for all. */
  more: z.int().optional(),
});
export type ApprovalList = z.infer<typeof approvalList>;

export const approvalDecision = z.strictObject({
  decision: z.enum(['approve', 'deny']),
  /** After a denial, the caller is told it. */
  reason: z.string().max(1000).optional(),
});
export type ApprovalDecision = z.infer<typeof approvalDecision>;

/** For a person to read. Invisible characters are escapes, and the arguments are indented JSON. */
export const approvalAsText = approvalView.extend({ arguments: z.string() });
export type ApprovalText = z.infer<typeof approvalAsText>;

export const waitingApproval = approvalAsText.omit({ arguments: true }).extend({
  /** The approval page, if the Gateway has a public URL. */
  link: z.url({ protocol: /^https?$/ }).optional(),
});
export type WaitingApproval = z.infer<typeof waitingApproval>;

import { visibleJson, visibleText } from '../../util/visible-json.ts';
import type { ApprovalText, ApprovalView } from './approval.ts';

/** A request as a person reads it. A browser could not parse the arguments without changing some numbers. */
export function approvalText(view: ApprovalView): ApprovalText {
  const { user, tenant, tool, rule, message, decidedBy, reason } = view;
  return {
    ...view,
    user: user && visibleText(user),
    tenant: tenant && visibleText(tenant),
    tool: visibleText(tool),
    rule: visibleText(rule),
    message: message && visibleText(message),
    decidedBy: decidedBy && visibleText(decidedBy),
    reason: reason && visibleText(reason),
    arguments: visibleJson(view.arguments),
  };
}

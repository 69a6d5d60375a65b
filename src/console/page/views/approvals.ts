import type { ApprovalText, WaitingApproval } from '../../../api/policy/approval.ts';
import type { VisibleApprovals } from '../../routes/approvals.ts';
import type { ViewContext } from '../address.ts';
import { get } from '../api.ts';
import { fill, h, type Child } from '../dom.ts';
import { loaded } from '../loaded.ts';
import { button, card, code, empty, heading, muted, note, table } from '../parts.ts';
import { callerOf, fromNow } from '../words.ts';

/** They are fetched only when asked for, as they may hold personal data. */
function argumentsOf(id: string, gateway: string | undefined): HTMLElement {
  const place = h('div');
  function reveal(): void {
    const load = (): Promise<ApprovalText> => get(`api/approvals/${id}`, { gateway });
    fill(place, loaded(load, (approval) => h('pre', 'arguments', approval.arguments)).element);
  }
  fill(place, button('Show the arguments', reveal));
  return place;
}

function approvalCard(approval: WaitingApproval, args: Child): HTMLElement {
  const { id, tool, rule, plugin, expires, link } = approval;
  const decide =
    link === undefined
      ? code(`hookgate approvals show ${id}`)
      : h('a', { href: link, target: '_blank', rel: 'noreferrer' }, 'Open the approval page');
  const row = [callerOf(approval), [rule, muted(` of ${plugin}`)], fromNow(expires), decide];
  return card(code(tool), table(['Caller', 'Rule', 'Expires', 'To decide'], [row]), args);
}

function draw({ approvals, mayReadArguments }: VisibleApprovals, gateway: string | undefined): Child {
  if (approvals.length === 0) {
    const advice = ['A rule with ', code('effect: approve'), ' holds a call until someone decides it.'];
    return card(undefined, empty('No request waits', advice));
  }
  return [
    !mayReadArguments &&
      note('plain', 'Arguments are shown to approvers, and here to those who may patch the Gateway.'),
    approvals.map((each) => approvalCard(each, mayReadArguments && argumentsOf(each.id, gateway))),
  ];
}

export function approvalsView({ gateway }: ViewContext): Child {
  const list = loaded(
    () => get<VisibleApprovals>('api/approvals', { gateway }),
    (data) => draw(data, gateway),
  );
  const about = 'The calls that wait for an approver, who decides with their own credential for the gateway.';
  return [heading('Approvals', about, button('Refresh', list.reload)), list.element];
}

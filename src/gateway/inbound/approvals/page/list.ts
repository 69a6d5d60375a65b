import type { ApprovalText } from '../../../../api/policy/approval.ts';
import { ask, ROOT } from './api.ts';
import { find, fromTemplate, localTime, part, show } from './templates.ts';

function item({ id, tool, user = 'anonymous', tenant, rule, expires }: ApprovalText): DocumentFragment {
  const caller = tenant === undefined ? user : `${user} of ${tenant}`;
  const view = fromTemplate('item', { tool, user: caller, rule, expires: localTime(expires) });
  part<HTMLAnchorElement>(view, 'tool').href = ROOT.href + id;
  return view;
}

export async function showList(): Promise<void> {
  const { approvals, more } = await ask<{ approvals: ApprovalText[]; more?: number }>('?format=text');
  const view = fromTemplate('list');
  part(view, 'none').hidden = approvals.length > 0;
  part(view, 'more').hidden = more === undefined;
  find(view, 'ul').append(...approvals.map(item));
  show(view);
}

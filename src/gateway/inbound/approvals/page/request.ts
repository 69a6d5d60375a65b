import type { ApprovalDecision, ApprovalText } from '../../../../api/policy/approval.ts';
import { ask, messageOf, Refusal } from './api.ts';
import { find, fromTemplate, localTime, part, show, showNotice } from './templates.ts';

/** The least time between two checks for expiry, as this clock may be ahead of the gateway's. */
const RECHECK_MS = 2000;

const STATES: Record<ApprovalText['state'], { title: string; about: string }> = {
  pending: {
    title: 'Approve this call?',
    about: 'If you approve, the caller can run exactly this call once.',
  },
  approved: { title: 'Approved', about: 'The call runs once, when the caller makes it again.' },
  used: { title: 'Approved and used', about: 'The call has been sent. Another run needs a new approval.' },
  denied: { title: 'Denied', about: 'The call does not run.' },
};

const KINDS: Record<string, string> = {
  tool: 'Tool',
  prompt: 'Prompt',
  resource: 'Resource',
  agent: 'Agent',
};

/** Takes what this view cannot show, such as a credential that has expired. */
type Fail = (error: unknown) => void;

function pathOf(id: string): string {
  return `${id}?format=text`;
}

function statusOf(error: unknown): number | undefined {
  return error instanceof Refusal ? error.status : undefined;
}

function factsOf(request: ApprovalText): DocumentFragment[] {
  const facts = {
    [KINDS[request.kind] ?? 'Call']: request.tool,
    Upstream: request.upstream,
    Caller: request.user ?? 'anonymous',
    Tenant: request.tenant,
    Rule: `${request.rule}, of the Plugin ${request.plugin}`,
    'The rule says': request.message,
    'Decided by': request.decidedBy,
    Reason: request.reason,
    Expires: request.state === 'used' ? undefined : localTime(request.expires),
  };
  return Object.entries(facts).flatMap(([name, value]) => {
    if (!value) return [];
    const fact = fromTemplate('fact');
    find(fact, 'dt').textContent = name;
    find(fact, 'bdi').textContent = value;
    return fact;
  });
}

/** Shows the request's new state once it has left the pending one. It stops when `form` leaves the page. */
function watchExpiry(request: ApprovalText, form: HTMLElement, fail: Fail): void {
  async function check(): Promise<void> {
    if (!form.isConnected) return;
    const now = await ask<ApprovalText>(pathOf(request.id)).catch(() => undefined);
    if (!form.isConnected) return;
    if (now?.state === 'pending') watchExpiry(request, form, fail);
    else await showRequest(request.id, fail, request);
  }
  setTimeout(() => void check().catch(fail), Math.max(Date.parse(request.expires) - Date.now(), RECHECK_MS));
}

function takeDecision(request: ApprovalText, form: HTMLFieldSetElement, fail: Fail): void {
  async function decide(decision: ApprovalDecision['decision']): Promise<void> {
    const reason = find<HTMLInputElement>(form, '#reason').value.trim() || undefined;
    form.disabled = true;
    try {
      draw(await ask<ApprovalText>(pathOf(request.id), { decision, reason }), fail);
    } catch (error) {
      const status = statusOf(error);
      if (status === 401) throw error;
      if (status === 404 || status === 409) return showRequest(request.id, fail, request);
      part(form, 'problem').textContent = messageOf(error);
      form.disabled = false;
    }
  }
  for (const decision of ['approve', 'deny'] as const)
    part(form, decision).addEventListener('click', () => void decide(decision).catch(fail));
}

function draw(request: ApprovalText, fail: Fail, preface = ''): void {
  const { title, about } = STATES[request.state];
  const view = fromTemplate('request', { title, about: preface + about, arguments: request.arguments });
  find(view, 'dl').append(...factsOf(request));
  const form = find<HTMLFieldSetElement>(view, 'fieldset');
  if (request.state === 'pending') {
    takeDecision(request, form, fail);
    watchExpiry(request, form, fail);
  } else form.remove();
  show(view);
}

/** The gateway answers alike for a request that has expired and for one that is someone else's business. */
function showMissing(seen: ApprovalText | undefined): void {
  const askAgain = 'If the caller makes the call again, that opens a new request.';
  if (seen !== undefined && Date.parse(seen.expires) <= Date.now()) {
    showNotice('Expired', `Nobody decided this request in time, so the call does not run. ${askAgain}`);
    return;
  }
  const about = 'This request has expired, or its rule does not name you as an approver.';
  showNotice('Expired, or not yours to decide', `${about} Check who you are signed in as. ${askAgain}`);
}

/** `seen` is the request as this page last showed it. */
export async function showRequest(id: string, fail: Fail, seen?: ApprovalText): Promise<void> {
  try {
    const request = await ask<ApprovalText>(pathOf(id));
    draw(request, fail, request.state === 'pending' ? '' : 'This request was already decided. ');
  } catch (error) {
    const status = statusOf(error);
    if (status === 404) showMissing(seen);
    else if (status === 403) showNotice('You cannot decide this request', messageOf(error));
    else throw error;
  }
}

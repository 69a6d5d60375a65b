// What the model and its person are told when a rule asks for consent.
import type { PlacedDemand } from '../../pipeline/result-collector.ts';
import type { JsonObject } from '../../util/json.ts';
import { visibleJson } from '../../util/visible-json.ts';
import type { Target } from '../target.ts';
import type { ApprovalEntry } from './approval-entries.ts';

type Demands = readonly PlacedDemand[];

const LONGEST_SHOWN_VALUE = 1000;

/** Why a call may not go on yet, or at all. */
export interface Objection {
  demands: Demands;
  code: 'APPROVAL_REQUIRED' | 'APPROVAL_DENIED';
  reason: string;
  data?: JsonObject;
}

function sentences(...parts: (string | undefined)[]): string {
  return parts.filter(Boolean).join(' ');
}

function need(demands: Demands, what: string): string {
  const names = demands.map(({ rule }) => rule).join(' and ');
  const subject = demands.length > 1 ? `The rules ${names} need` : `The rule ${names} needs`;
  return sentences(`${subject} ${what}.`, ...demands.map(({ message }) => message));
}

function required(demands: Demands, what: string, next?: string, data?: JsonObject): Objection {
  return { demands, code: 'APPROVAL_REQUIRED', reason: sentences(need(demands, what), next), data };
}

const CONFIRMATION = "the user's confirmation of this call";
const APPROVAL = "another person's approval of this call";

export function asking(demands: Demands): Objection {
  return required(demands, CONFIRMATION);
}

export function cannotAsk(demands: Demands): Objection {
  const next =
    'This client cannot be asked for it. Tell the user to make the call from an MCP client that supports elicitation.';
  return required(demands, CONFIRMATION, next);
}

export function notForLookups(demands: Demands): Objection {
  return required(demands, "a person's consent", 'That is not asked for completions and subscriptions.');
}

export function tooManyPending(demands: Demands): Objection {
  return required(
    demands,
    APPROVAL,
    'Nobody was asked, as too many of your requests are waiting. Call again once some are decided.',
  );
}

export function tooLarge(demands: Demands): Objection {
  return required(
    demands,
    APPROVAL,
    'Nobody was asked, as the arguments are over 1 MiB. Send less at a time.',
  );
}

export function waiting(
  demands: Demands,
  requests: readonly { id: string; link: string | undefined }[],
): Objection {
  const where = requests.map(({ id, link }) => link ?? id).join(' and ');
  const next = `It has been requested: ${where} . Tell the user. Once it is approved, make the same call again, with exactly the same arguments.`;
  const [first] = requests;
  const data = {
    approval_id: first?.id,
    approval_url: first?.link,
    approval_ids: requests.map(({ id }) => id),
  };
  return required(demands, APPROVAL, next, data);
}

export function declined(demands: Demands): Objection {
  const reason = `The user did not confirm this call, as the rule ${demands[0]?.rule} asks. Do not repeat it unless they tell you to.`;
  return { demands, code: 'APPROVAL_DENIED', reason };
}

export function denied(demands: Demands, { id, rule, reason: given }: ApprovalEntry): Objection {
  const why = given && `Their reason: ${JSON.stringify(given)}.`;
  const reason = sentences(`An approver denied this call, under the rule ${rule}.`, why, 'Do not repeat it.');
  return { demands, code: 'APPROVAL_DENIED', reason, data: { approval_id: id } };
}

/** Each argument is cut by itself, so that a long one cannot push another out of sight. */
function lineOf([name, value]: [string, unknown]): string {
  const text = visibleJson(value);
  const rest = text.length - LONGEST_SHOWN_VALUE;
  const shown =
    rest > 0 ? `${text.slice(0, LONGEST_SHOWN_VALUE).toWellFormed()}… (${rest} more characters)` : text;
  return `${visibleJson(name)}: ${shown}`;
}

export function question({ kind, name }: Target, args: JsonObject, demands: Demands): string {
  const opening = `Allow this call of the ${kind} ${visibleJson(name)}?`;
  return [opening, need(demands, 'your confirmation'), ...Object.entries(args).map(lineOf)].join('\n');
}

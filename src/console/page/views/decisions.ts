import { rulingWords } from '../ruling-words.ts';
import type { GatheredDecisions, PlacedDecision } from '../../inspection/schemas.ts';
import { get } from '../api.ts';
import { h, type Child } from '../dom.ts';
import { field, filters, input, select, tenantField } from '../forms.ts';
import { loaded } from '../loaded.ts';
import { badge, button, card, code, empty, heading, muted, silentReplicas } from '../parts.ts';
import { linkTo, remember, type ViewContext } from '../address.ts';
import { timeline } from '../timeline.ts';
import { callerOf, clock, duration, shortRevision } from '../words.ts';

const OUTCOMES = {
  '': 'Any',
  refused: 'Refused',
  modified: 'Modified',
  allowed: 'Allowed',
  upstream_error: 'Upstream error',
};
const COLUMNS = ['Time', 'Outcome', 'Call', 'Caller', 'Why', 'Took'];

function why({ cause, steps }: PlacedDecision): Child {
  if (cause) {
    const { plugin, rule, reason } = cause;
    return [plugin ?? reason, rule && `, rule ${rule}`, ' ', cause.code && code(cause.code)];
  }
  const approvedBy = steps.flatMap((step) => step.approvedBy ?? []);
  if (approvedBy.length > 0) return rulingWords({ approvedBy });
  const editors = steps
    .filter(({ verdict, shadow }) => verdict === 'modified' && !shadow)
    .map(({ plugin }) => plugin);
  return [...new Set(editors)].join(', ');
}

function particulars(decision: PlacedDecision): Child {
  const { requestId, replica, revision, upstream, tenant, kind, name, cause } = decision;
  const fact = (label: string, value: Child): Child => value && h('span', {}, muted(label), ' ', value);
  // Of a resource, only the scheme is kept.
  const chain =
    name && kind !== 'resource' && h('a', { href: linkTo('chain', { tenant, kind, name }) }, 'See the chain');
  return [
    cause?.reason && h('p', {}, cause.reason),
    timeline(decision),
    h(
      'p',
      'facts',
      fact('Request', code(requestId)),
      fact('Replica', replica),
      fact('Revision', code(shortRevision(revision))),
      fact('Upstream', upstream),
      chain,
    ),
  ];
}

function row(decision: PlacedDecision, isOpen: boolean): HTMLElement {
  const { time, outcome, name, durationMs } = decision;
  const cells = [
    h('time', { class: 'muted', title: time }, clock(time)),
    badge(outcome),
    name === undefined ? muted('not read') : h('strong', { title: name }, name),
    callerOf(decision),
    why(decision),
    muted(duration(durationMs)),
  ];
  const summary = h(
    'summary',
    'decision-row',
    cells.map((cell) => h('span', {}, cell)),
  );
  return h(
    'details',
    { class: 'decision', open: isOpen },
    summary,
    h('div', 'particulars', particulars(decision)),
  );
}

export function decisionsView({ gateway, params }: ViewContext): Child {
  const outcome = select(OUTCOMES, params.outcome);
  const tenant = input(params.tenant, { placeholder: 'Any' });
  const name = input(params.name, { placeholder: 'Any' });
  const requestId = input(params.requestId, { placeholder: 'From x-request-id' });
  const controls = { outcome, tenant, name, requestId };
  const wanted = (): Record<string, string> =>
    Object.fromEntries(Object.entries(controls).map(([key, { value }]) => [key, value.trim()]));

  function draw({ decisions, unreachable }: GatheredDecisions): Child {
    const nothing = Object.values(wanted()).some(Boolean)
      ? empty(
          'No decision matches',
          'Each replica keeps only its recent ones, and forgets them when it restarts.',
        )
      : empty('No calls yet', 'Make a call through this Gateway, then refresh.');
    const head = h(
      'div',
      { class: 'decision-row head', 'aria-hidden': 'true' },
      COLUMNS.map((title) => h('span', {}, title)),
    );
    const rows = decisions.map((decision) => row(decision, decisions.length === 1));
    return [
      silentReplicas(unreachable),
      card(undefined, rows.length === 0 ? nothing : h('div', 'scroll', head, rows)),
    ];
  }

  const list = loaded(() => get<GatheredDecisions>('api/decisions', { gateway, ...wanted() }), draw);
  const changed = (): void => {
    remember(wanted());
    list.reload();
  };
  return [
    heading(
      'Decisions',
      'The latest calls on every replica, and why each went as it did. No payload is kept.',
      button('Refresh', list.reload),
    ),
    filters(
      changed,
      field('Outcome', outcome),
      tenantField(tenant, gateway),
      field('Name', name),
      field('Request id', requestId),
    ),
    list.element,
  ];
}

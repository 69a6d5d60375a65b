import { rulingWords } from '../ruling-words.ts';
import type { Opinion, ShadowFinding, ShadowResult } from '../../../api/policy/shadow.ts';
import type { GatheredShadows } from '../../inspection/schemas.ts';
import { get } from '../api.ts';
import { h, type Child } from '../dom.ts';
import { loaded } from '../loaded.ts';
import {
  asShadow,
  badge,
  button,
  card,
  chips,
  code,
  empty,
  heading,
  muted,
  silentReplicas,
  table,
} from '../parts.ts';
import { linkTo, type ViewContext } from '../address.ts';
import { callerOf, clock, count } from '../words.ts';

function opinion(given: (Omit<Opinion, 'verdict'> & { verdict: string }) | undefined): Child {
  return given && [badge(given.verdict), ' ', given.code && code(given.code), ' ', chips(rulingWords(given))];
}

function findingTable(findings: readonly ShadowFinding[], live: string | undefined): HTMLElement {
  const rows = findings.map((finding) => [
    h('a', { href: linkTo('decisions', { requestId: finding.requestId }) }, clock(finding.time)),
    h('strong', {}, finding.name),
    callerOf(finding),
    muted(finding.hook),
    opinion({ ...finding.shadow, verdict: asShadow(finding.shadow.verdict) }),
    ...(live === undefined ? [] : [opinion(finding.live)]),
  ]);
  return table(['Time', 'Call', 'Caller', 'Hook', 'The shadow', ...(live === undefined ? [] : [live])], rows);
}

function figure(amount: number, label: Child): HTMLElement {
  return h('div', {}, h('strong', {}, count(amount)), label);
}

function shadowCard(result: ShadowResult): HTMLElement {
  const { plugin, replaces, verdicts, compared, disagreed, findings, disagreements } = result;
  const figures = [
    Object.entries(verdicts).map(([verdict, amount]) => figure(amount, badge(asShadow(verdict)))),
    replaces && [figure(compared, muted('calls compared')), figure(disagreed, muted('disagreed'))],
  ];
  const hasRun = Object.keys(verdicts).length > 0 || compared > 0;
  return card(
    [plugin, replaces && muted(`to replace ${replaces}`)],
    hasRun
      ? h('div', 'figures', figures)
      : h('p', 'muted', 'No call has reached it since it was last changed.'),
    disagreements.length > 0 && [
      h('h3', {}, 'Where the two disagree'),
      findingTable(disagreements, replaces),
    ],
    findings.length > 0 &&
      h(
        'details',
        { open: replaces === undefined },
        h('summary', {}, 'What it would have done'),
        findingTable(findings, undefined),
      ),
  );
}

function draw({ shadows, unreachable }: GatheredShadows): Child {
  const none = empty(
    'No shadow Plugins',
    'Set ',
    code('shadow: true'),
    ' on a Plugin to see what it would do, with no effect on any call.',
  );
  return [
    silentReplicas(unreachable),
    shadows.length === 0 ? card(undefined, none) : shadows.map(shadowCard),
  ];
}

export function shadowsView({ gateway }: ViewContext): Child {
  const list = loaded(() => get<GatheredShadows>('api/shadows', { gateway }), draw);
  const about = 'What each shadow Plugin would have blocked or changed, had it been live.';
  return [heading('Shadows', about, button('Refresh', list.reload)), list.element];
}

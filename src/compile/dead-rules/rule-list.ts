// What is wrong with one list of the `rules` built-in, whichever Plugin or override has it. Paths start at its config.
import { CALL_KINDS, type CallKind } from '../../api/hooks.ts';
import type { RulesConfig } from '../../plugins/builtins/rules/config.ts';
import { fixedAnswer } from '../../plugins/builtins/rules/expression/foresight.ts';
import { sourcesIn, upstreamMatcher, type Rule } from '../../plugins/builtins/rules/selection.ts';
import { globMatcher } from '../../util/glob.ts';
import type { Problem } from '../../util/problems.ts';
import { listCover } from './hidden-rules.ts';
import { serversGiving, type Server, type Servers } from './servers.ts';
import {
  problemsIn,
  serversChosenBy,
  whyStrayName,
  whyStrayUpstream,
  type UpstreamMatcher,
} from './stray-names.ts';

const ALL_KINDS = Object.keys(CALL_KINDS) as CallKind[];

export interface ListReview {
  problems: Problem[];
  /** The names of the rules or labels, grouped by the kinds of call that they can act on. */
  byKinds: { kinds: readonly CallKind[]; names: string[] }[];
  /** For each label that a rule tests, the index of the first such rule. */
  testedLabels: ReadonlyMap<string, number>;
}

/** A rule, with what it can select. */
interface Reach {
  rule: Rule;
  index: number;
  /** Undefined if the Gateway has none at all. */
  servers: readonly Server[] | undefined;
  selectedKinds: readonly CallKind[];
  /** Those of them on which `when` can be true. */
  kinds: readonly CallKind[];
}

function kindsOf(servers: readonly Server[] | undefined): readonly CallKind[] {
  return servers?.length
    ? ALL_KINDS.filter((kind) => servers.some(({ kinds }) => kinds.includes(kind)))
    : ALL_KINDS;
}

function reachOf(rule: Rule, index: number, all: readonly Server[] | undefined): Reach {
  const { tools, upstreams, expression } = rule;
  const chosen = all && serversChosenBy(upstreams, all, upstreamMatcher);
  const servers = chosen && (tools?.flatMap((pattern) => serversGiving(chosen, 'tool', pattern)) ?? chosen);
  const selectedKinds = tools ? (['tool'] as const) : kindsOf(upstreams && servers);
  const kinds = selectedKinds.filter(
    (kind) => expression === undefined || fixedAnswer(expression, kind) !== false,
  );
  return { rule, index, servers, selectedKinds, kinds };
}

function strayNames({ tools, upstreams }: Rule, index: number, servers: readonly Server[]): Problem[] {
  const chosen = serversChosenBy(upstreams, servers, upstreamMatcher);
  return [
    ...problemsIn(['rules', index, 'upstreams'], upstreams, (name) =>
      whyStrayUpstream(name, servers, upstreamMatcher),
    ),
    ...problemsIn(['rules', index, 'tools'], tools, (name) => whyStrayName('tool', name, servers, chosen)),
  ];
}

/** Names that `when` compares with the tool's name or upstream, and that no call of the rule has. */
function strayComparisons({ rule, index, selectedKinds }: Reach, servers: readonly Server[]): Problem[] {
  const { tools, expression } = rule;
  if (expression === undefined) return [];
  const whyNotNamed = (name: string): string | undefined => {
    // A resource's name is its URI.
    if (selectedKinds.includes('resource') && /[:/]/.test(name)) return undefined;
    if (name.includes('*'))
      return `"${name}" never matches. In when, * is no wildcard. Use tools, or startsWith.`;
    const isServed = selectedKinds.some((kind) => serversGiving(servers, kind, name).length > 0);
    if (!isServed) return whyStrayName('tool', name, servers);
    const isSelected = tools === undefined || globMatcher(tools)(name);
    return isSelected ? undefined : `"${name}" never matches. This rule's tools leave it out.`;
  };
  const exactly: UpstreamMatcher = (names) => (id) => names.includes(id);
  const messages = [
    ...[...expression.reads.toolNames].map(whyNotNamed),
    ...[...expression.reads.upstreamNames].map((name) => whyStrayUpstream(name, servers, exactly)),
  ];
  return messages.flatMap((message) => (message ? { path: ['rules', index, 'when'], message } : []));
}

function neverTrue({ rule, index, selectedKinds, kinds }: Reach): Problem[] {
  if (kinds.length > 0) return [];
  const hint = rule.expression?.reads.variables.has('kind')
    ? ` Here, kind is ${selectedKinds.map((kind) => `"${kind}"`).join(' or ')}.`
    : '';
  const message = `The rule ${rule.name} never fires: this is false for every call that it selects.${hint} Mend it, or remove the rule.`;
  return [{ path: ['rules', index, 'when'], message }];
}

function deniesAlways({ rule: { effect, expression }, selectedKinds }: Reach): boolean {
  return (
    effect === 'deny' &&
    selectedKinds.every((kind) => expression === undefined || fixedAnswer(expression, kind) === true)
  );
}

/** Whether the rule selects all that another does. When in doubt, it does not. */
function coverOf({ tools, upstreams }: Rule): (other: Reach) => boolean {
  const coversTools = listCover(tools);
  const coversUpstreams = listCover(upstreams);
  const matches = upstreamMatcher(upstreams ?? []);
  return ({ rule, servers = [] }) =>
    coversTools(rule.tools) &&
    (coversUpstreams(rule.upstreams) || (servers.length > 0 && servers.every(({ id }) => matches(id))));
}

function beatenByDeny(reaches: readonly Reach[]): Problem[] {
  const denials = reaches
    .filter(deniesAlways)
    .map(({ rule }) => ({ name: rule.name, covers: coverOf(rule) }));
  return reaches.flatMap((reach) => {
    const { rule, index } = reach;
    const denial = rule.effect === 'deny' ? undefined : denials.find(({ covers }) => covers(reach));
    if (denial === undefined) return [];
    const message = `The rule ${rule.name} never asks anyone: ${denial.name} denies every call that it selects, and deny wins. Narrow that rule, or remove this one.`;
    return { path: ['rules', index], message };
  });
}

function groupedByKinds(
  items: readonly { name: string; kinds: readonly CallKind[] }[],
): ListReview['byKinds'] {
  const groups = Map.groupBy(
    items.filter(({ kinds }) => kinds.length > 0),
    ({ kinds }) => kinds.join(),
  );
  return [...groups.values()].map((same) => ({
    kinds: same[0]?.kinds ?? [],
    names: same.map(({ name }) => name),
  }));
}

/** The compiler keeps what has not changed, so with thousands of tenants only an edited list is reviewed again. */
function remembered<List extends object>(
  review: (list: List, servers: readonly Server[] | undefined) => ListReview,
): (list: List, servers: Servers) => ListReview {
  const latest = new WeakMap<List, { key: string; review: ListReview }>();
  return (list, servers) => {
    const known = latest.get(list);
    if (known?.key === servers.key) return known.review;
    const made = review(list, servers.list());
    latest.set(list, { key: servers.key, review: made });
    return made;
  };
}

export const reviewRules = remembered((rules: readonly Rule[], servers) => {
  const reaches = rules.map((rule, index) => reachOf(rule, index, servers));
  const tested = rules.flatMap(({ expression }, index) =>
    [...(expression?.reads.labelNames ?? [])].map((label) => [label, index] as const),
  );
  return {
    problems: [
      ...(servers ? rules.flatMap((rule, index) => strayNames(rule, index, servers)) : []),
      ...(servers ? reaches.flatMap((reach) => strayComparisons(reach, servers)) : []),
      ...reaches.flatMap(neverTrue),
      ...beatenByDeny(reaches),
    ],
    byKinds: groupedByKinds(reaches.map(({ rule, kinds }) => ({ name: `the rule ${rule.name}`, kinds }))),
    testedLabels: new Map(tested.toReversed()),
  };
});

function whyStraySource(entry: string, servers: readonly Server[]): string | undefined {
  const [upstream] = sourcesIn([entry]).upstreams;
  if (upstream !== undefined) return whyStrayUpstream(upstream, servers, upstreamMatcher);
  const why = whyStrayName('tool', entry, servers);
  const isUpstream = servers.some(({ id }) => id === entry);
  return why && isUpstream
    ? `"${entry}" never matches, as it is read as a tool. Did you mean "upstream:${entry}"?`
    : why;
}

export const reviewLabels = remembered((labels: RulesConfig['labels'], servers) => {
  const lists = Object.entries(labels);
  const kindsBringing = (entries: readonly string[]): CallKind[] => {
    const { tools, upstreams } = sourcesIn(entries);
    const ofUpstreams =
      upstreams.length > 0 ? kindsOf(servers && serversChosenBy(upstreams, servers, upstreamMatcher)) : [];
    return ALL_KINDS.filter((kind) => ofUpstreams.includes(kind) || (kind === 'tool' && tools.length > 0));
  };
  return {
    problems: lists.flatMap(([name, entries]) =>
      problemsIn(['labels', name], entries, (entry) => servers && whyStraySource(entry, servers)),
    ),
    byKinds: groupedByKinds(
      lists.map(([name, entries]) => ({ name: `the label ${name}`, kinds: kindsBringing(entries) })),
    ),
    testedLabels: new Map(),
  };
});

import { isJsonObject } from '../../../util/json.ts';
import type { CallResult, CaseOutcome, Expectation, Mismatch, TrialCall } from '../../../api/policy/case.ts';
import type { Decision, DecisionStep, Verdict } from '../../../api/policy/decision.ts';
import { addCounts, type Counts } from '../../../pipeline/masking.ts';

type Stated = Pick<TrialCall, 'expect' | 'verdicts'>;

const STRONGEST_FIRST: readonly Verdict[] = [
  'blocked',
  'would_block',
  'timeout',
  'error',
  'needs_approval',
  'modified',
  'allowed',
  'skipped',
  'cancelled',
];
const NO_ANSWER = new Set<Verdict | undefined>(['error', 'timeout', 'skipped']);
const NO_SERVER = new Set<string | undefined>(['PLUGIN_UNAVAILABLE', 'PLUGIN_UNREACHABLE']);
const LONGEST_QUOTE = 400;

/** On an HTTP hook, `modified` only says that the plugin answered. */
function modifyingPlugins({ steps }: Decision): string[] {
  const edits = steps.filter(
    ({ verdict, shadow, hook }) => verdict === 'modified' && !shadow && !hook.startsWith('http_'),
  );
  return [...new Set(edits.map(({ plugin }) => plugin))];
}

export function caseOutcomeOf(decision: Decision): CaseOutcome {
  const { outcome, cause } = decision;
  if (cause?.code === 'APPROVAL_REQUIRED' && cause.rule !== undefined) return 'approval_required';
  if (outcome === 'blocked' || outcome === 'denied') return outcome;
  if (outcome === 'plugin_error' || outcome === 'cancelled' || outcome === 'error') return 'error';
  return modifyingPlugins(decision).length > 0 ? 'modified' : 'allowed';
}

/** Text is looked for as it is written in the case, so not in JSON, where quotes and line breaks are escaped. */
function contains(value: unknown, text: string): boolean {
  if (Array.isArray(value)) return value.some((item) => contains(item, text));
  if (isJsonObject(value)) return Object.entries(value).some((entry) => contains(entry, text));
  return value !== undefined && (typeof value === 'string' ? value : JSON.stringify(value)).includes(text);
}

function textMismatches(part: 'result' | 'request', value: unknown, expect: Expectation): Mismatch[] {
  const actual =
    value === undefined ? 'nothing, as it was not called' : JSON.stringify(value).slice(0, LONGEST_QUOTE);
  const check = (field: `${typeof part}${'' | 'Not'}Contains`, wanted: boolean): Mismatch[] =>
    [expect[field] ?? []]
      .flat()
      .filter((text) => contains(value, text) !== wanted)
      .map((text) => ({ field, expected: JSON.stringify(text), actual }));
  return [...check(`${part}Contains`, true), ...check(`${part}NotContains`, false)];
}

function strongestVerdict(steps: readonly DecisionStep[], plugin: string): Verdict | undefined {
  return STRONGEST_FIRST.find((verdict) =>
    steps.some((step) => step.plugin === plugin && step.verdict === verdict),
  );
}

function countOf(steps: readonly DecisionStep[], kind: string): number {
  const live = steps.filter(({ shadow }) => !shadow).map(({ findings }) => findings);
  const found = live.reduce<Counts | undefined>(addCounts, undefined) ?? {};
  return Object.hasOwn(found, kind) ? (found[kind] ?? 0) : 0;
}

function rulesThatFired({ steps }: Decision): string[] {
  return [...new Set(steps.flatMap(({ rules = [], shadow }) => (shadow ? [] : rules)))];
}

function asList(names: readonly string[]): string {
  return `[${[...new Set(names)].toSorted().join(', ')}]`;
}

function whyUnanswered({ plugin, verdict, code }: DecisionStep): string {
  if (NO_SERVER.has(code)) {
    return `none, as it is not running. Start it, or state its answer, as in verdicts: { ${plugin}: allow }`;
  }
  const what = code ?? 'none, as an earlier error switched it off';
  return `${what}. If that is meant, say so in expect, as in verdicts: { ${plugin}: ${verdict} }`;
}

/** With `onError: ignore` or `disable` such a call would pass, and the case would say nothing of the plugin. */
function unanswered({ steps, cause }: Decision, { verdicts = {}, expect }: Stated): Mismatch[] {
  const isAccountedFor = ({ plugin, code }: DecisionStep): boolean =>
    Object.hasOwn(verdicts, plugin) ||
    (!NO_SERVER.has(code) && (cause?.plugin === plugin || NO_ANSWER.has(expect?.verdicts?.[plugin])));
  const silent = steps.filter(
    (step) =>
      NO_ANSWER.has(step.verdict) && !step.shadow && step.mode !== 'fire_and_forget' && !isAccountedFor(step),
  );
  const firstOfEach = silent.filter((step) => step === silent.find(({ plugin }) => plugin === step.plugin));
  return firstOfEach.map((step) => ({
    field: `plugin ${step.plugin}`,
    expected: 'an answer',
    actual: whyUnanswered(step),
  }));
}

/** `received` is all that the caller gets: the result, or the refusal. */
export function judge(
  trial: Stated,
  { outcome, decision, request, labels = [] }: CallResult,
  received: unknown,
): Mismatch[] {
  const { expect } = trial;
  if (expect === undefined) return [];
  const { cause, steps } = decision;
  const oneOf = (field: string, expected: string | undefined, found: (string | undefined)[]): Mismatch[] =>
    expected === undefined || found.includes(expected)
      ? []
      : [{ field, expected, actual: found.filter(Boolean).join(', ') || 'none' }];

  return [
    ...unanswered(decision, trial),
    ...oneOf('outcome', expect.outcome, [outcome]),
    ...oneOf('plugin', expect.plugin, cause === undefined ? modifyingPlugins(decision) : [cause.plugin]),
    ...oneOf('code', expect.code, [cause?.code]),
    ...oneOf('rule', expect.rule, outcome === 'blocked' ? [cause?.rule] : rulesThatFired(decision)),
    ...oneOf('labels', expect.labels && asList(expect.labels), [asList(labels)]),
    ...textMismatches('request', request, expect),
    ...textMismatches('result', received, expect),
    ...Object.entries(expect.findings ?? {}).flatMap(([kind, count]) =>
      oneOf(`findings.${kind}`, String(count), [String(countOf(steps, kind))]),
    ),
    ...Object.entries(expect.verdicts ?? {}).flatMap(([plugin, verdict]) =>
      oneOf(`verdicts.${plugin}`, verdict, [strongestVerdict(steps, plugin)]),
    ),
  ];
}

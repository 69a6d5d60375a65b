import type {
  ApproverResult,
  CallResult,
  CaseResult,
  Expectation,
  Step,
  TrialCall as Trial,
} from '../../../api/policy/case.ts';
import type { OfferedTool } from '../../../api/policy/inspection.ts';
import { Refusal, send } from '../api.ts';
import { fill, h, type Child } from '../dom.ts';
import {
  field,
  input,
  jsonIn,
  kindSelect,
  nameField,
  offeredTools,
  submitting,
  tenantField,
  textArea,
} from '../forms.ts';
import { badge, card, chips, copyable, empty, heading, muted, note } from '../parts.ts';
import type { ViewContext } from '../address.ts';
import { timeline } from '../timeline.ts';
import { pretty } from '../words.ts';

type StepResult = CallResult | ApproverResult;

const MORE_EXAMPLE = '{ "groups": ["admins"], "repeat": 5 }';

function payload(title: string, value: unknown): Child {
  return value !== undefined && h('div', {}, h('h3', {}, title), h('pre', { tabindex: 0 }, pretty(value)));
}

function callParts({ refusal, warning, decision, labels, request, result }: CallResult): Child {
  return [
    refusal && note('bad', refusal),
    warning && note('warn', warning),
    timeline(decision),
    labels && h('p', {}, muted('Labels after the call'), ' ', chips(labels)),
    h('div', 'columns', payload('The upstream gets', request), payload('The caller gets', result)),
  ];
}

function stepParts(step: StepResult, index: number): Child {
  const isCall = 'decision' in step;
  const title = isCall ? (step.decision.name ?? 'a call') : `the decision of ${step.approver}`;
  return [
    h('h3', {}, `Step ${index + 1}: ${title} `, badge(step.outcome)),
    isCall ? callParts(step) : step.refusal && note('bad', step.refusal),
  ];
}

function expectationOf({ outcome, decision: { cause }, labels }: CallResult): Expectation {
  return { outcome, plugin: cause?.plugin, code: cause?.code, rule: cause?.rule, labels };
}

function expecting(step: Step, happened: StepResult | undefined): Step {
  if (happened === undefined) return step;
  if ('decision' in happened) return { expect: expectationOf(happened), ...step };
  return { approver: step.approver && { expect: happened.outcome, ...step.approver } };
}

/** JSON is YAML, so this can be pasted into a file of cases as it is. */
function asCase(result: CaseResult, trial: Trial): string {
  const name = `${result.decision.name ?? 'the call'} is ${result.outcome}`;
  const steps = trial.steps?.map((step, index) => expecting(step, result.steps?.[index]));
  return pretty(steps ? { name, ...trial, steps } : { name, expect: expectationOf(result), ...trial });
}

function outcomeOf(result: CaseResult, trial: Trial): Child {
  return card(
    ['Outcome', badge(result.outcome)],
    result.mismatches.map(({ step, field, expected, actual }) =>
      note('warn', `${step ? `Step ${step}: ` : ''}${field}: expected ${expected}, but got ${actual}`),
    ),
    result.steps?.map(stepParts) ?? callParts(result),
    h(
      'details',
      {},
      h('summary', {}, 'Keep it as a case for hookgate test'),
      copyable(asCase(result, trial)),
    ),
  );
}

/** With further `steps`, the form's call is the first of them. */
function asSteps({ call, confirm, repeat, expect, steps, ...shared }: Trial): Trial {
  const first = { call, confirm, repeat, expect };
  return Array.isArray(steps) ? { ...shared, steps: [first, ...steps] } : { ...shared, ...first, steps };
}

/** The required arguments, blank, as a start. */
function argumentsFor({ inputSchema }: OfferedTool): string {
  const required: unknown[] = Array.isArray(inputSchema?.required) ? inputSchema.required : [];
  return pretty(Object.fromEntries(required.map((key) => [String(key), ''])));
}

export function tryView({ gateway, params }: ViewContext): Child {
  const tenant = input(params.tenant, { placeholder: 'None' });
  const user = input('', { placeholder: 'Anonymous' });
  const kind = kindSelect(params.kind);
  const name = input(params.name, { required: true });
  const given = textArea('', 4, '{ "text": "hello" }');
  const reply = textArea('', 4, 'ok');
  const more = textArea('', 2, MORE_EXAMPLE);
  const description = h('p', 'muted clamp');
  const outcome = h(
    'div',
    { class: 'stack', 'aria-live': 'polite' },
    card(
      undefined,
      empty('Nothing tried yet', "Run a call to see each plugin's verdict, and what gets through."),
    ),
  );

  const tools = offeredTools(gateway);
  let suggested = '';
  async function describe(): Promise<void> {
    const tool = (await tools.catch(() => [])).find(
      (each) => kind.value === 'tool' && each.name === name.value,
    );
    fill(description, tool?.description);
    if (given.value === suggested) given.value = suggested = tool ? argumentsFor(tool) : '';
  }
  for (const control of [name, kind]) control.addEventListener('input', () => void describe());
  void describe();

  function callInput(): object {
    if (kind.value === 'agent') return { text: given.value };
    return kind.value === 'resource' ? {} : { arguments: jsonIn(given) ?? undefined };
  }

  async function run(): Promise<void> {
    const extra = jsonIn(more) ?? {};
    if (typeof extra !== 'object' || Array.isArray(extra))
      throw new Refusal({ detail: `Write the further fields as an object, such as ${MORE_EXAMPLE}.` });
    const trial = asSteps({
      tenant: tenant.value.trim() || undefined,
      user: user.value.trim() || undefined,
      call: { [kind.value]: name.value.trim(), ...callInput() },
      upstream: reply.value === '' ? undefined : { text: reply.value },
      ...extra,
    });
    fill(outcome, outcomeOf(await send<CaseResult>('POST', 'api/trials', { gateway }, trial), trial));
  }

  const form = submitting(
    outcome,
    run,
    h(
      'div',
      'filters',
      tenantField(tenant, gateway),
      field('User', user),
      field('Kind', kind),
      nameField(name, tools),
    ),
    description,
    h(
      'div',
      'columns',
      field('Arguments', given, 'JSON. For an agent, the text of the message.'),
      field('Stand-in reply', reply, 'The text that the upstream is taken to answer.'),
    ),
    h(
      'details',
      {},
      h('summary', {}, 'More'),
      field(
        'Further fields',
        more,
        'Any field of a policy case, as JSON: groups, scopes, claims, headers, now, confirm, verdicts, repeat, expect. Any steps follow this call.',
      ),
    ),
    h('div', 'actions', h('button', 'primary', 'Run')),
  );
  const about = 'Runs the real chain on a replica. It reaches no upstream, and spends no rate budget.';
  return [heading('Try a call', about), card(undefined, form), outcome];
}

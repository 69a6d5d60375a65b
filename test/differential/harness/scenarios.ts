import { setImmediate } from 'node:timers/promises';
import * as fc from 'fast-check';
import { pino } from 'pino';
import { onError, writtenMode } from '../../../src/api/fields/hooks.ts';
import {
  definePlugin,
  HookError,
  onCustom,
  PluginManager,
  z,
  type CallContext,
  type InvokeContext,
  type JsonObject,
} from '../../../src/index.ts';
import { askPython } from './python.ts';

/** Each kind of call: the field that names it, and the field of each hook that carries the trail of edits. */
const KINDS = [
  { subjectField: 'name', fields: { tool_pre_invoke: 'args', tool_post_invoke: 'result' } },
  { subjectField: 'prompt_id', fields: { prompt_pre_fetch: 'args', prompt_post_fetch: 'result' } },
  { subjectField: 'uri', fields: { resource_pre_fetch: 'metadata', resource_post_fetch: 'content' } },
  { subjectField: 'agent_id', fields: { agent_pre_invoke: 'parameters', agent_post_invoke: 'messages' } },
];
const HOOKS = KINDS.flatMap(({ fields }) => Object.keys(fields));

const ACTS = [
  [],
  ['edit'],
  ['edit', 'share'],
  ['edit', 'retry'],
  ['edit', 'rename'],
  ['share', 'retry'],
  ['violation'],
  ['block', 'violation'],
  ['block', 'violation', 'edit', 'share', 'retry'],
  ['block'],
  ['throw', 'share'],
];

const sometimes = <Value>(value: fc.Arbitrary<Value>) => fc.oneof(fc.constant(undefined), value);
const someOf = (...values: string[]) =>
  fc.oneof({ arbitrary: fc.constant(undefined), weight: 3 }, { arbitrary: fc.subarray(values), weight: 1 });

const condition = fc.record({
  server_ids: someOf('files', 'search'),
  tenant_ids: someOf('acme', 'Acme', 'globex'),
  user_patterns: someOf('ann', '@example.com', '.*'),
  content_types: someOf('application/json', 'Text/Plain; charset=utf-8'),
  tools: someOf('a', 'b', '*'),
  prompts: someOf('a', 'b'),
  resources: someOf('a', 'b'),
  agents: someOf('a', 'b'),
});

const entry = fc.record({
  hooks: fc.oneof(fc.constant(HOOKS), fc.subarray(HOOKS, { minLength: 4 })),
  mode: fc.constantFrom(undefined, ...writtenMode.options),
  on_error: fc.constantFrom(undefined, ...onError.options),
  priority: fc.constantFrom(undefined, -5, 10, 100, 150),
  conditions: sometimes(fc.array(condition, { maxLength: 2 })),
  config: fc.record({ acts: fc.constantFrom(...ACTS) }),
});

const trailIn = (field: string, trail: string) =>
  field === 'messages' ? [{ role: 'user', content: trail }] : { trail };

const request = fc
  .record({
    kind: fc.constantFrom(...KINDS),
    subject: fc.constantFrom('a', 'a', 'b', 'c', ''),
    context: fc.record({
      user: fc.constantFrom(undefined, 'ann@example.com', 'joanna', 'bob@example.com'),
      tenant_id: fc.constantFrom(undefined, 'acme', 'globex'),
      server_id: fc.constantFrom(undefined, 'files', 'search'),
      content_type: fc.constantFrom(undefined, 'Application/JSON; charset=utf-8', 'text/plain'),
    }),
  })
  .map(({ kind: { subjectField, fields }, subject, context }) => ({
    context,
    steps: Object.entries(fields).map(([hook, field = '']) => {
      const others = hook === 'agent_pre_invoke' ? { messages: [] } : {};
      const payload: JsonObject = { [subjectField]: subject, ...others, [field]: trailIn(field, 'start') };
      return { hook, field, subjectField, payload };
    }),
  }));

const scenario = fc.record({
  plugins: fc
    .array(entry, { minLength: 2, maxLength: 7 })
    // Named against the order of the file, so that a tie broken by name would show.
    .map((entries) =>
      entries.map((fields, index) => ({ name: `p${9 - index}`, kind: 'scripted', ...fields })),
    ),
  requests: fc.array(request, { minLength: 2, maxLength: 2 }),
});

export type Scenario = typeof scenario extends fc.Arbitrary<infer Value> ? Value : never;
type Step = Scenario['requests'][number]['steps'][number];

export interface Observation {
  verdict: 'allowed' | 'blocked' | 'error';
  by?: string | null;
  subject?: unknown;
  trail?: string;
  metadata?: JsonObject;
  retryDelayMs?: number;
  state?: JsonObject;
  calls: { plugin: string; saw?: string; earlierCalls?: number }[];
}

export async function generateScenarios(count: number): Promise<Scenario[]> {
  return fc.sample(scenario, { seed: 20_260_104, numRuns: count, unbiased: true });
}

export function runTheirs(scenarios: Scenario[]): Promise<Observation[][]> {
  return askPython('manager', scenarios);
}

function trailOf(payload: JsonObject, { field }: Step): string {
  const value = payload[field];
  return Array.isArray(value) ? value[0].content : (value as { trail: string }).trail;
}

/** The twin of `Scripted` in manager_driver.py. */
function scripted(now: { step: Step; calls: Observation['calls'] }) {
  return definePlugin({
    name: 'scripted',
    config: z.object({ acts: z.array(z.string()) }),
    create({ acts }, { name }) {
      const handlerFor = (hook: string) =>
        onCustom(hook, (payload, { state, global }) => {
          const { step } = now;
          const earlierCalls = Number(state.calls ?? 0);
          now.calls.push({ plugin: name, saw: trailOf(payload, step), earlierCalls });
          state.calls = earlierCalls + 1;
          if (acts.includes('share')) global.state[name] = hook;
          if (acts.includes('throw')) throw new Error('scripted');

          const edited = {
            ...payload,
            [step.field]: trailIn(step.field, `${trailOf(payload, step)}>${name}`),
            ...(acts.includes('rename') && { [step.subjectField]: 'b' }),
          };
          return {
            metadata: { [name]: true, last: name },
            ...(acts.includes('edit') && { modifiedPayload: edited }),
            ...(acts.includes('block') && { continueProcessing: false }),
            ...(acts.includes('violation') && {
              violation: { code: name, reason: 'Scripted', description: '' },
            }),
            ...(acts.includes('retry') && { retryDelayMs: 10 + Number(name.slice(1)) }),
          };
        });
      return { handlers: Object.assign({}, ...HOOKS.map(handlerFor)) };
    },
  });
}

const logger = pino({ enabled: false });

export async function runOurs({ plugins, requests }: Scenario): Promise<Observation[]> {
  const now = { step: requests[0]!.steps[0]!, calls: [] as Observation['calls'] };
  const manager = new PluginManager({ plugins }, { plugins: [scripted(now)], logger, env: {} });
  await manager.initialize();
  const observed: Observation[] = [];
  for (const { context: written, steps } of requests) {
    const { user, tenant_id: tenantId, server_id: serverId, content_type: contentType } = written;
    let context: InvokeContext | CallContext = { user, tenantId, serverId, contentType };
    for (const step of steps) {
      Object.assign(now, { step, calls: [] });
      const { next, ...outcome } = await invoke(manager, step, context);
      await setImmediate();
      observed.push({ ...outcome, calls: now.calls });
      if (next === undefined) break;
      context = next;
    }
  }
  await manager.shutdown();
  return observed;
}

async function invoke(
  manager: PluginManager,
  step: Step,
  context: InvokeContext | CallContext,
): Promise<Omit<Observation, 'calls'> & { next?: CallContext }> {
  try {
    const result = await manager.invokeHook(step.hook, step.payload, context);
    const final = result.modifiedPayload ?? step.payload;
    return {
      verdict: result.continueProcessing ? 'allowed' : 'blocked',
      by: result.violation?.pluginName ?? null,
      subject: final[step.subjectField],
      trail: trailOf(final, step),
      metadata: result.metadata,
      retryDelayMs: result.retryDelayMs,
      state: result.context.state,
      next: result.continueProcessing ? result.context : undefined,
    };
  } catch (error) {
    if (!(error instanceof HookError)) throw error;
    return { verdict: 'error', by: error.pluginName };
  }
}

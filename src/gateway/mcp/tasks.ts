import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../api/json.ts';
import { ErrorCode, errorReply, jsonObject, rpcError } from '../../mcp/jsonrpc.ts';
import { objectAt, TASKS_EXTENSION } from '../../mcp/protocol.ts';
import { checkOutputs, type Checked, type Produced } from '../../pipeline/guard.ts';
import { ANSWERS_KEY } from '../../plugins/builtins/shared/partial.ts';
import { authorize } from '../authorize.ts';
import { beginCall, refusalReply } from '../call-path.ts';
import { rejectionFor, type Answer, type Rejection } from '../jsonrpc/answer.ts';
import type { Target } from '../upstreams/catalogue.ts';
import { failureIn, GatewayErrorCode, type Failed, type Outcome } from '../upstreams/relay.ts';
import type { Upstream } from '../upstreams/upstream.ts';
import { commonsOf, withParams, type Context, type Handler } from './context.ts';
import { relayedCode, withoutHopMeta } from './eras.ts';
import { guardedSend, unusableEdit, type Sent } from './guarded-send.ts';
import { withLooseSchema, withMaskedCounts } from './masked.ts';
import { fitToSchema } from './output-schema.ts';
import { interimParts, resultParts, splitHandle, type Kind, type Parts } from './payloads.ts';
import { toolErrorIn } from './tool-errors.ts';

const TASK_LIFETIME_MS = 30 * 24 * 3_600_000;

const sealedTask = z.object({
  id: z.string(),
  upstream: z.string(),
  /** The tool that runs. A plugin may have put it in place of the one that was called. */
  tool: z.string(),
  trail: z.array(
    z.object({
      name: z.string(),
      serverId: z.string().optional(),
      chainPost: z.array(z.string()).optional(),
    }),
  ),
});
type Task = Omit<z.infer<typeof sealedTask>, 'upstream'> & { upstream: Upstream };

const NOT_DECLARED = errorReply(
  ErrorCode.missingCapability,
  'This needs a client that declares the tasks extension.',
  {
    requiredCapabilities: { extensions: { [TASKS_EXTENSION]: {} } },
  },
);

function bindingOf({ client }: Context): string[] {
  return ['task', client.sender.principal];
}

export function acceptsTasks({ client }: Context): boolean {
  return TASKS_EXTENSION in objectAt(client.sender.capabilities, 'extensions');
}

/** The id that the caller gets says whose task it is, where it runs, and whose guardrails its result must pass. */
export function sealTask(context: Context, { result, target, trail }: Sent<Target>): Answer {
  const task = { id: result.taskId, upstream: target.upstream?.name, tool: target.name, trail };
  if (!sealedTask.safeParse(task).success)
    return errorReply(GatewayErrorCode.upstreamFailed, 'The upstream gave a task with no id.');
  const taskId = commonsOf(context).sealer.seal(bindingOf(context), task, TASK_LIFETIME_MS);
  // An outcome comes only by tasks/get, where it is checked as one.
  return { result: { ...result, taskId, result: undefined, error: undefined } };
}

function withTask(handle: (context: Context, task: Task) => Promise<Answer>): Handler {
  return withParams(z.object({ taskId: z.string() }), async (context, { taskId }) => {
    if (!acceptsTasks(context)) return NOT_DECLARED;
    const task = commonsOf(context).sealer.open(bindingOf(context), taskId, sealedTask);
    const upstream = task && context.exchange.revision.upstreams.find(task.upstream);
    if (!task || !upstream) return errorReply(ErrorCode.invalidParams, 'Unknown task.');
    context.exchange.run = { kind: 'tool', finished: false };
    const denied = await authorize(context.exchange, 'tool', task.tool, upstream.name);
    return denied ? rejectionFor(denied) : handle(context, { ...task, upstream });
  });
}

/** It carries nothing but the id, so there are no pre hooks, and polling spends no rate budget. */
function sendAbout(context: Context, task: Task): Promise<Outcome> {
  const { method, client, signal } = context;
  const relay = { sender: client.sender, subject: task.tool, signal, onNotification: async () => {} };
  return task.upstream.send(method, { taskId: task.id }, relay);
}

export const getTask = withTask(async (context, task) => {
  const outcome = await sendAbout(context, task);
  if (outcome.error) return checkError(context, task, outcome);

  const { result, error, resultType: _type, ...status } = withoutHopMeta(outcome.result);
  const { handle, free } = splitHandle(status, 'taskId');
  const { exchange } = context;
  if (isJsonObject(result)) exchange.run = { kind: 'tool', finished: true };
  const known = { ...handle, taskId: context.params.taskId };
  const checked = await checkParts(context, task, interimParts('tool', task.tool, free));
  if (checked.error) {
    const ttlMs = typeof free.ttlMs === 'number' ? free.ttlMs : null;
    return endAsToolError(context, { ...known, ttlMs }, checked) ?? checked;
  }
  const state = { ...checked.result, ...known };

  let end: Answer | undefined;
  const failure = rpcError.safeParse(error).data;
  if (isJsonObject(result)) end = await checkResult(context, task, result);
  else if (failure) end = await checkError(context, task, { error: failure });
  if (!end?.error) return { result: { ...state, result: end?.result } };
  return endAsToolError(context, state, end) ?? { result: { ...state, status: 'failed', error: end.error } };
});

/** To MCP, a task whose tool gave an error result has completed. */
function endAsToolError(context: Context, state: JsonObject, rejection: Rejection): Answer | undefined {
  const result = toolErrorIn(context.exchange, rejection);
  return (
    result && { result: { ...state, status: 'completed', result: { ...result, resultType: 'complete' } } }
  );
}

export const cancelTask = withTask(async (context, task) => {
  const outcome = await sendAbout(context, task);
  return outcome.error ? checkError(context, task, outcome) : { result: {} };
});

export const updateTask = withTask(async (context, { id: taskId, upstream, tool }) => {
  const answers = jsonObject.safeParse(context.params.inputResponses).data;
  if (!answers) return errorReply(ErrorCode.invalidParams, 'params.inputResponses must be an object.');
  return guardedSend<Target>(context, {
    kind: 'tool',
    target: { name: tool, upstream, send: (...request) => upstream.send(...request) },
    input: { [ANSWERS_KEY]: answers },
    isAside: true,
    isFinal: true,
    find: () => undefined,
    send: ({ target, input, params }, relay) =>
      target.send(context.method, { ...params, taskId, inputResponses: objectAt(input, ANSWERS_KEY) }, relay),
  });
});

async function checkResult(
  context: Context,
  task: Task,
  { resultType, ...given }: JsonObject,
): Promise<Answer> {
  const checked = await checkParts(context, task, resultParts('tool', task.tool, given));
  if (checked.error) return checked;

  const calledAs = task.trail[0]?.name ?? task.tool;
  const tool = context.exchange.revision.upstreams.catalogue().lists.tools.get(calledAs);
  const edited = { ...checked.result, resultType: 'complete' };
  const result =
    checked.modified && tool
      ? await fitToSchema(edited, withLooseSchema(context.exchange, tool.definition))
      : edited;
  return { result: { ...result, resultType: resultType === undefined ? undefined : 'complete' } };
}

async function checkParts(
  context: Context,
  task: Task,
  parts: Parts,
): Promise<Rejection | { error?: undefined; result: JsonObject; modified: boolean }> {
  const checked = await runPostHooks(context, task, parts);
  if ('error' in checked) return checked;
  const result = parts.join(checked.outputs);
  if (!result) return unusableEdit(context);
  return { result: withMaskedCounts(result, checked.masked), modified: checked.modified };
}

async function checkError(context: Context, task: Task, failed: Failed): Promise<Rejection> {
  const checked = await runPostHooks(context, task, { failure: failureIn(failed) });
  if ('error' in checked) return checked;
  const { message = '', data } = checked.failure ?? {};
  return errorReply(relayedCode(context, failed.error.code), message, data);
}

async function runPostHooks(
  { exchange, signal }: Context,
  { upstream, tool, trail }: Task,
  produced: Produced<Kind>,
): Promise<Checked<Kind> | Rejection> {
  const call = beginCall(exchange, { serverId: upstream.name, trail, signal });
  const checked = await checkOutputs<Kind>(call, 'tool', tool, produced);
  const target = { kind: 'tool', name: tool, serverId: upstream.name } as const;
  return checked.refusal ? rejectionFor(refusalReply(exchange, checked.refusal, { target })) : checked;
}

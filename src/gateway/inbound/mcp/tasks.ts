import { z } from 'zod';
import { ErrorCode, jsonObject, rpcError } from '../../../mcp/jsonrpc.ts';
import { objectAt, TASKS_EXTENSION } from '../../../mcp/protocol.ts';
import { checkOutputs, type Checked, type Produced } from '../../../pipeline/post-hooks.ts';
import { ANSWERS_KEY } from '../../../plugins/builtins/shared/partial.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { CallError, GatewayErrorCode, invalid, upstreamError } from '../../call-error.ts';
import { authorize } from '../../call/authorize.ts';
import { beginHooks } from '../../call/hook-input.ts';
import { failureOf, refuse, unusableEdit, withEdits } from '../../call/refusals.ts';
import { targetAt, type Entry, type McpTarget } from '../../upstreams/catalogue.ts';
import type { Outcome } from '../../upstreams/outbound.ts';
import { rpcErrorOf, type Answer } from '../jsonrpc/answer.ts';
import { acceptsTasks, sharedStateOf, withParams, type Handler, type McpRequestContext } from './context.ts';
import { withoutHopMeta, withRelayedCode } from './eras.ts';
import { withLooseSchema, withMaskedCounts } from './masked.ts';
import { sendCall, UNUSABLE_EDIT, type McpCall, type Operation } from './mcp-call.ts';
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
type Task = Pick<z.infer<typeof sealedTask>, 'id' | 'trail'> & { target: McpTarget };

const NOT_DECLARED = invalid(
  ErrorCode.missingCapability,
  'This needs a client that declares the tasks extension.',
  {
    data: { requiredCapabilities: { extensions: { [TASKS_EXTENSION]: {} } } },
  },
);

function bindingOf({ client }: McpRequestContext): string[] {
  return ['task', client.sender.principal];
}

/** The id that the caller gets says whose task it is, where it runs, and whose guardrails its result must pass. */
export function sealTask({ context, result, target, hooks }: McpCall<Entry>): Answer {
  const task = { id: result.taskId, upstream: target.upstream?.name, tool: target.name, trail: hooks.trail };
  if (!sealedTask.safeParse(task).success) {
    return upstreamError(GatewayErrorCode.upstreamFailed, 'The upstream gave a task with no id.');
  }
  const taskId = sharedStateOf(context).sealer.seal(bindingOf(context), task, TASK_LIFETIME_MS);
  // An outcome comes only by tasks/get, where it is checked as one.
  return { result: { ...result, taskId, result: undefined, error: undefined } };
}

function withTask(handle: (context: McpRequestContext, task: Task) => Promise<Answer>): Handler {
  return withParams(z.object({ taskId: z.string() }), async (context, { taskId }) => {
    const { exchange, client } = context;
    if (!acceptsTasks(client.sender)) return NOT_DECLARED;
    const task = sharedStateOf(context).sealer.open(bindingOf(context), taskId, sealedTask);
    const upstream = task && exchange.revision.upstreams.find(task.upstream);
    if (!task || !upstream) return invalid(ErrorCode.invalidParams, 'Unknown task.');

    const target = targetAt(upstream, 'tool', task.tool);
    exchange.run = { kind: 'tool', finished: false };
    return (await authorize(exchange, target)) ?? handle(context, { id: task.id, trail: task.trail, target });
  });
}

/** It carries nothing but the id, so there are no pre hooks, and polling spends no rate budget. */
function sendAbout(
  { method, client, signal, exchange }: McpRequestContext,
  { id, target }: Task,
): Promise<Outcome> {
  const { sender } = client;
  const { caller } = exchange;
  const outbound = {
    sender,
    caller,
    target,
    signal,
    upstreamHeaders: undefined,
    onNotification: async () => {},
  };
  return target.send(method, { taskId: id }, outbound);
}

export const getTask = withTask(async (context, task) => {
  const outcome = await sendAbout(context, task);
  if (outcome instanceof CallError) return checkError(context, task, outcome);

  const { result, error, resultType: _type, ...status } = withoutHopMeta(outcome.result);
  const { handle, free } = splitHandle(status, 'taskId');
  if (isJsonObject(result)) context.exchange.run = { kind: 'tool', finished: true };
  const known = { ...handle, taskId: context.params.taskId };
  const checked = await checkParts(context, task, interimParts('tool', task.target.name, free));
  if (checked instanceof CallError) {
    const ttlMs = typeof free.ttlMs === 'number' ? free.ttlMs : null;
    return endAsToolError(context, { ...known, ttlMs }, checked) ?? checked;
  }
  const state = { ...checked.result, ...known };

  let end: Answer | undefined;
  const failure = rpcError.safeParse(error).data;
  if (isJsonObject(result)) end = await checkResult(context, task, result);
  else if (failure) {
    end = await checkError(
      context,
      task,
      upstreamError(failure.code, failure.message, { data: failure.data }),
    );
  }
  if (!(end instanceof CallError)) return { result: { ...state, result: end?.result } };
  return (
    endAsToolError(context, state, end) ?? { result: { ...state, status: 'failed', error: rpcErrorOf(end) } }
  );
});

/** To MCP, a task whose tool gave an error result has completed. */
function endAsToolError(context: McpRequestContext, state: JsonObject, error: CallError): Answer | undefined {
  const result = toolErrorIn(context.exchange, error);
  return (
    result && { result: { ...state, status: 'completed', result: { ...result, resultType: 'complete' } } }
  );
}

export const cancelTask = withTask(async (context, task) => {
  const outcome = await sendAbout(context, task);
  return outcome instanceof CallError ? checkError(context, task, outcome) : { result: {} };
});

export const updateTask = withTask(async (context, { id: taskId, target }) => {
  const answers = jsonObject.safeParse(context.params.inputResponses).data;
  if (!answers) return invalid(ErrorCode.invalidParams, 'params.inputResponses must be an object.');
  const operation: Operation = {
    purpose: 'followUp',
    isFinal: true,
    find: () => undefined,
    send: (call, input, params) =>
      target.send(context.method, { ...params, taskId, inputResponses: objectAt(input, ANSWERS_KEY) }, call),
  };
  return sendCall(context, operation, target, { [ANSWERS_KEY]: answers });
});

async function checkResult(
  context: McpRequestContext,
  task: Task,
  { resultType, ...given }: JsonObject,
): Promise<Answer> {
  const checked = await checkParts(context, task, resultParts('tool', task.target.name, given));
  if (checked instanceof CallError) return checked;
  const calledAs = task.trail[0]?.name ?? task.target.name;
  const tool = context.exchange.revision.upstreams.catalogue().lists.tools.get(calledAs);
  const edited = { ...checked.result, resultType: 'complete' };
  const result =
    checked.modified && tool
      ? await fitToSchema(edited, withLooseSchema(context.exchange, tool.definition))
      : edited;
  return { result: { ...result, resultType: resultType === undefined ? undefined : 'complete' } };
}

async function checkParts(
  context: McpRequestContext,
  task: Task,
  parts: Parts,
): Promise<CallError | { result: JsonObject; modified: boolean }> {
  const checked = await runPostHooks(context, task, parts);
  if (checked instanceof CallError) return checked;
  const result = parts.join(checked.outputs);
  if (!result) return unusableEdit(context.exchange, UNUSABLE_EDIT);
  return { result: withMaskedCounts(result, checked.masked), modified: checked.modified };
}

async function checkError(context: McpRequestContext, task: Task, error: CallError): Promise<CallError> {
  const checked = await runPostHooks(context, task, failureOf(error));
  return checked instanceof CallError ? checked : withRelayedCode(context, withEdits(error, checked.failure));
}

async function runPostHooks(
  { exchange, signal }: McpRequestContext,
  { target, trail }: Task,
  produced: Produced<Kind>,
): Promise<Checked<Kind> | CallError> {
  const hooks = beginHooks(exchange, { serverId: target.serverId, trail, signal });
  const checked = await checkOutputs<Kind>(hooks, 'tool', target.name, produced);
  return checked.refusal ? refuse(exchange, checked.refusal, { target }) : checked;
}

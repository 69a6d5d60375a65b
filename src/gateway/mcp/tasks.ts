import { z } from 'zod';
import { isJsonObject, type JsonObject } from '../../api/json.ts';
import { ErrorCode, errorReply, jsonObject, rpcError } from '../../mcp/jsonrpc.ts';
import { objectAt, TASKS_EXTENSION } from '../../mcp/protocol.ts';
import { checkOutputs } from '../../pipeline/guard.ts';
import { ANSWERS_KEY } from '../../plugins/builtins/shared/partial.ts';
import { authorize } from '../authorize.ts';
import { beginCall, refusalReply } from '../call-path.ts';
import { rejectionFor, type Answer } from '../jsonrpc/answer.ts';
import type { Target } from '../upstreams/catalogue.ts';
import { failureIn, GatewayErrorCode, type Failed, type Outcome } from '../upstreams/relay.ts';
import type { Upstream } from '../upstreams/upstream.ts';
import { commonsOf, withParams, type Context, type Handler } from './context.ts';
import { relayedCode, withoutHopMeta } from './eras.ts';
import { guardedSend, UNUSABLE_EDIT, type Sent } from './guarded-send.ts';
import { interimParts, resultParts, splitHandle, type Parts } from './payloads.ts';

const TASK_LIFETIME_MS = 30 * 24 * 3_600_000;

const sealedTask = z.object({
  id: z.string(),
  upstream: z.string(),
  /** The tool that runs, and the name that it was called by. A plugin may have made them differ. */
  tool: z.string(),
  calledAs: z.string(),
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
export function sealTask(context: Context, called: Target, { result, target }: Sent<Target>): Answer {
  const task = {
    id: result.taskId,
    upstream: target.upstream?.name,
    tool: target.name,
    calledAs: called.name,
  };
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
  const checked = await checkParts(context, task, free, (name, fields) => interimParts('tool', name, fields));
  if (checked.error) return checked;
  const state = { ...checked.result, ...handle, taskId: context.params.taskId };

  let end: Answer | undefined;
  const failure = rpcError.safeParse(error).data;
  if (isJsonObject(result)) end = await checkResult(context, task, result);
  else if (failure) end = await checkError(context, task, { error: failure });
  return {
    result: end?.error ? { ...state, status: 'failed', error: end.error } : { ...state, result: end?.result },
  };
});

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
  { resultType, ...result }: JsonObject,
): Promise<Answer> {
  const checked = await checkParts(context, task, result, (name, fields) =>
    resultParts('tool', name, fields),
  );
  return checked.error
    ? checked
    : { result: { ...checked.result, resultType: resultType === undefined ? undefined : 'complete' } };
}

async function checkParts(
  { exchange, signal }: Context,
  task: Task,
  given: JsonObject,
  partsOf: (name: string, value: JsonObject) => Parts,
): Promise<Answer> {
  let value = given;
  for (const name of new Set([task.tool, task.calledAs])) {
    const parts = partsOf(name, value);
    const checked = await checkOutputs(
      beginCall(exchange, { serverId: task.upstream.name, signal }),
      'tool',
      name,
      parts,
    );
    if (checked.refusal) return rejectionFor(refusalReply(exchange, checked.refusal));
    const joined = parts.join(checked.outputs);
    if (!joined) return UNUSABLE_EDIT;
    value = joined;
  }
  return { result: value };
}

async function checkError(context: Context, task: Task, failed: Failed): Promise<Answer> {
  const { exchange, signal } = context;
  let failure = failureIn(failed);
  for (const name of new Set([task.tool, task.calledAs])) {
    const checked = await checkOutputs(
      beginCall(exchange, { serverId: task.upstream.name, signal }),
      'tool',
      name,
      { failure },
    );
    if (checked.refusal) return rejectionFor(refusalReply(exchange, checked.refusal));
    failure = checked.failure ?? failure;
  }
  return errorReply(relayedCode(context, failed.error.code), failure.message, failure.data);
}

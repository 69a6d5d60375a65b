import { z } from 'zod';
import type { DecisionCause } from '../../../api/policy/decision.ts';
import { waitAtMost } from '../../../mcp/client/waiting.ts';
import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import { headerMismatch } from '../../../mcp/modern-request.ts';
import { mismatchedHeader } from '../../../mcp/param-headers.ts';
import { andThen, type MaybePromise } from '../../../pipeline/engine.ts';
import { invalid, type CallError } from '../../call-error.ts';
import { authorize } from '../../call/authorize.ts';
import { noteNotOffered } from '../../call/refusals.ts';
import { isOffered, type Entry, type McpTarget, type Member } from '../../upstreams/catalogue.ts';
import { causeOf } from '../../upstreams/definitions/hold.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import { badRequest, catalogueOf, withParams, type McpRequestContext } from './context.ts';
import { callersArguments } from './extras.ts';
import { resultForLegacy } from './legacy-output.ts';
import { withLooseSchema } from './masked.ts';
import type { McpCall, Operation } from './mcp-call.ts';
import { fitToSchema } from './output-schema.ts';
import { callInRounds } from './rounds.ts';
import { sealTask } from './tasks.ts';

const VERDICT_WAIT_MS = 2000;
const NOT_PINNED: DecisionCause = {
  code: 'TOOL_NOT_PINNED',
  reason: "The tool is new or has changed, and its upstream's pinnedTools holds it back.",
};

const named = z.compile(z.object({ name: z.string(), arguments: callersArguments.nullish() }));

function findNamed(
  { exchange }: McpRequestContext,
  list: 'tools' | 'prompts',
  name: string,
): Entry | undefined {
  const entry = exchange.revision.upstreams.catalogue().lists[list].get(name);
  return entry && isOffered(entry, exchange.caller.tenant) ? entry : undefined;
}

const sendWithArguments: Operation<Entry>['send'] = (call, input, params) => {
  const { method, params: asked } = call.context;
  if (asked.arguments || Object.keys(input).length > 0) params.arguments = input;
  return call.target.send(method, params, call);
};

const CALL_TOOL: Operation<Entry> = {
  find: (context, name) => findNamed(context, 'tools', name),
  send: sendWithArguments,
  interimTypes: ['input_required', 'task'],
};

const GET_PROMPT: Operation<Entry> = {
  find: (context, name) => findNamed(context, 'prompts', name),
  send: sendWithArguments,
  interimTypes: ['input_required'],
};

const READ_RESOURCE: Operation = {
  find: findResource,
  send: (call, _input, params) =>
    call.target.send(call.context.method, { ...params, uri: call.target.name }, call),
  interimTypes: ['input_required'],
};

export const callTool = withParams(named, (context, { name, arguments: args }) => {
  const { exchange, client } = context;
  const found = catalogueOf(context).lists.tools.get(name) ?? findEntry(context, 'tools', name);
  return andThen(found, (tool): MaybePromise<Answer> => {
    if (!tool || !isOffered(tool, exchange.caller.tenant)) return unknown(context, 'tool', name);
    const input = args ?? {};
    const mismatch =
      client.era === 'modern' ? mismatchedHeader(tool.marks, input, exchange.headers) : undefined;
    if (mismatch !== undefined) return badRequest(headerMismatch(mismatch));
    return callInRounds(context, CALL_TOOL, tool, input, toolAnswer);
  });
});

function toolAnswer(call: McpCall<Entry>): MaybePromise<Answer> {
  if (call.result.resultType === 'task') return sealTask(call);
  const { definition } = call.requested;
  const fitted =
    call.modified && definition.outputSchema
      ? fitToSchema(call.result, withLooseSchema(call.exchange, definition))
      : call.result;
  const isModern = call.context.client.era === 'modern';
  return andThen(fitted, (result) => ({ result: isModern ? result : resultForLegacy(result, definition) }));
}

export const getPrompt = withParams(named, async (context, { name, arguments: args }) => {
  const prompt = await findEntry(context, 'prompts', name);
  return prompt ? callInRounds(context, GET_PROMPT, prompt, args ?? {}) : unknown(context, 'prompt', name);
});

export const readResource = withParams(z.object({ uri: z.string() }), (context, { uri }) => {
  const resource = findResource(context, uri);
  return resource ? callInRounds(context, READ_RESOURCE, resource, {}) : unknownResource(uri);
});

/** A name that is not known may be new: not every server announces changes, and another replica may have listed it. */
export async function findEntry(
  context: McpRequestContext,
  list: 'tools' | 'prompts',
  name: string,
): Promise<Entry | undefined> {
  const known = catalogueOf(context).lists[list].get(name);
  if (known) return known;

  const candidates = possibleOwners(context, name).filter(
    ({ upstream }) => upstream.discovery.state === 'ok',
  );
  await Promise.all(candidates.map(({ upstream }) => upstream.lookForNewNames()));
  const held = list === 'tools' ? catalogueOf(context).held.get(name) : undefined;
  if (held?.hold.type === 'pending') {
    await waitAtMost(context.exchange.revision.definitions.decided(held.tool.serverId), VERDICT_WAIT_MS);
  }
  return catalogueOf(context).lists[list].get(name);
}

export function findResource(context: McpRequestContext, uri: string): McpTarget | undefined {
  return catalogueOf(context).findResource(uri);
}

/** A caller who could not use it anyway is not told whether it exists. */
export async function unknown(
  context: McpRequestContext,
  kind: 'tool' | 'prompt',
  name: string,
): Promise<CallError> {
  const [owner] = possibleOwners(context, name).toSorted((a, b) => b.prefix.length - a.prefix.length);
  const listedName = context.serverName === undefined ? name : (owner?.prefix ?? '') + name;
  const target = { kind, name: listedName, serverId: owner?.upstream.name };
  const denied = await authorize(context.exchange, target);
  if (denied) return denied;

  noteNotOffered(context.exchange, target, kind === 'tool' ? whyHeld(context, name, owner) : undefined);

  const isAway = owner !== undefined && owner.upstream.discovery.state !== 'ok';
  const hint = isAway ? `. Upstream ${owner.upstream.name} has not been reached` : '';
  return invalid(ErrorCode.invalidParams, `Unknown ${kind}: ${name.slice(0, 256)}${hint}`);
}

function whyHeld(
  context: McpRequestContext,
  name: string,
  owner: Member | undefined,
): DecisionCause | undefined {
  const { held, unpinned } = catalogueOf(context);
  const hold = held.get(name)?.hold;
  if (hold !== undefined) return causeOf(hold);
  const ownName = context.serverName === undefined ? name.slice(owner?.prefix.length) : name;
  return owner && unpinned.get(owner.upstream.name)?.includes(ownName) ? NOT_PINNED : undefined;
}

function possibleOwners(context: McpRequestContext, name: string): Member[] {
  const { members } = catalogueOf(context);
  return members.filter(({ prefix }) => context.serverName !== undefined || name.startsWith(prefix));
}

export function unknownResource(uri: string): CallError {
  const message =
    'Resource not found: no upstream lists anything like it. Read it at /servers/{upstream}/mcp.';
  return invalid(ErrorCode.invalidParams, message, { data: { uri } });
}

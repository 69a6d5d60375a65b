import { z } from 'zod';
import type { JsonObject } from '../../api/json.ts';
import { ErrorCode, errorReply } from '../../mcp/jsonrpc.ts';
import { headerMismatch } from '../../mcp/modern-request.ts';
import { mismatchedHeader } from '../../mcp/param-headers.ts';
import { authorize } from '../authorize.ts';
import { rejectionFor, type Rejection } from '../jsonrpc/answer.ts';
import { noteNotOffered } from '../decisions/refusals.ts';
import { isOffered, type Entry, type Member, type Target } from '../upstreams/catalogue.ts';
import { catalogueOf, withParams, type Context } from './context.ts';
import { callersArguments } from './extras.ts';
import type { Operation } from './guarded-send.ts';
import { resultForLegacy } from './legacy-output.ts';
import { withLooseSchema } from './masked.ts';
import { fitToSchema } from './output-schema.ts';
import { callInRounds } from './rounds.ts';
import { acceptsTasks, sealTask } from './tasks.ts';

const named = z.compile(z.object({ name: z.string(), arguments: callersArguments.nullish() }));

export const callTool = withParams(named, async (context, { name, arguments: args }) => {
  const tool = catalogueOf(context).lists.tools.get(name) ?? (await findEntry(context, 'tools', name));
  if (!tool || !isOffered(tool, context.exchange.caller.tenant)) return unknown(context, 'tool', name);
  const isModern = context.client.era === 'modern';
  const mismatch = isModern ? mismatchedHeader(tool.marks, args ?? {}, context.exchange.headers) : undefined;
  if (mismatch !== undefined) return headerMismatch(mismatch);

  const operation = withArguments(context, 'tool', tool, args);
  if (acceptsTasks(context)) operation.interimTypes = ['task'];
  const sent = await callInRounds(context, operation);
  if (sent.error) return sent;
  if (sent.result.resultType === 'task') return sealTask(context, sent);

  const result =
    sent.modified && tool.definition.outputSchema
      ? await fitToSchema(sent.result, withLooseSchema(context.exchange, tool.definition))
      : sent.result;
  return { result: isModern ? result : resultForLegacy(result, tool.definition) };
});

export const getPrompt = withParams(named, async (context, { name, arguments: args }) => {
  const prompt = await findEntry(context, 'prompts', name);
  return prompt
    ? callInRounds(context, withArguments(context, 'prompt', prompt, args))
    : unknown(context, 'prompt', name);
});

export const readResource = withParams(z.object({ uri: z.string() }), (context, { uri }) => {
  const target = findResource(context, uri);
  if (!target) return unknownResource(uri);
  return callInRounds(context, {
    kind: 'resource',
    target,
    input: {},
    find: (other) => findResource(context, other),
    send: ({ target: final, params }, relay) =>
      final.send(context.method, { ...params, uri: final.name }, relay),
  });
});

function withArguments(
  context: Context,
  kind: 'tool' | 'prompt',
  entry: Entry,
  args: JsonObject | null | undefined,
): Operation<Entry> {
  return {
    kind,
    target: entry,
    input: args ?? {},
    find(name) {
      const { revision, caller } = context.exchange;
      const other = revision.upstreams.catalogue().lists[`${kind}s`].get(name);
      return other && isOffered(other, caller.tenant) ? other : undefined;
    },
    send({ target, input, params }, relay) {
      const hasArguments = Boolean(args) || Object.keys(input).length > 0;
      if (hasArguments) params.arguments = input;
      return target.send(context.method, params, relay);
    },
  };
}

/** A name that is not known may be new: not every server announces changes, and another replica may have listed it. */
export async function findEntry(
  context: Context,
  list: 'tools' | 'prompts',
  name: string,
): Promise<Entry | undefined> {
  const known = catalogueOf(context).lists[list].get(name);
  if (known) return known;

  const candidates = possibleOwners(context, name).filter(
    ({ upstream }) => upstream.discovery.state === 'ok',
  );
  await Promise.all(candidates.map(({ upstream }) => upstream.lookForNewNames()));
  return catalogueOf(context).lists[list].get(name);
}

export function findResource(context: Context, uri: string): Target | undefined {
  return catalogueOf(context).findResource(uri);
}

/** A caller who could not use it anyway is not told whether it exists. */
export async function unknown(context: Context, kind: 'tool' | 'prompt', name: string): Promise<Rejection> {
  const [owner] = possibleOwners(context, name).toSorted((a, b) => b.prefix.length - a.prefix.length);
  const listedName = context.serverName === undefined ? name : (owner?.prefix ?? '') + name;
  const denied = await authorize(context.exchange, kind, listedName, owner?.upstream.name);
  if (denied) return rejectionFor(denied);

  const held = kind === 'tool' && owner ? catalogueOf(context).unpinned.get(owner.upstream.name) : undefined;
  const isUnpinned = held?.includes(listedName.slice(owner?.prefix.length)) ?? false;
  noteNotOffered(context.exchange, { kind, name: listedName, serverId: owner?.upstream.name }, isUnpinned);

  const isAway = owner !== undefined && owner.upstream.discovery.state !== 'ok';
  const hint = isAway ? `. Upstream ${owner.upstream.name} has not been reached` : '';
  return errorReply(ErrorCode.invalidParams, `Unknown ${kind}: ${name.slice(0, 256)}${hint}`);
}

function possibleOwners(context: Context, name: string): Member[] {
  const { members } = catalogueOf(context);
  return members.filter(({ prefix }) => context.serverName !== undefined || name.startsWith(prefix));
}

export function unknownResource(uri: string): Rejection {
  const message =
    'Resource not found: no upstream lists anything like it. Read it at /servers/{upstream}/mcp.';
  return errorReply(ErrorCode.invalidParams, message, { uri });
}

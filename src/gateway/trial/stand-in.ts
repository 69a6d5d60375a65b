import { isJsonObject, type JsonObject } from '../../api/json.ts';
import type { TrialCall } from '../../api/policy/case.ts';
import type { CallKind, Performed, PostPayload, PrePayload } from '../../pipeline/guard.ts';
import { prePayload, resultParts } from '../mcp/payloads.ts';

/** Puts the result together from what the post hooks left. */
export type Join = (outputs: PostPayload<CallKind>[]) => unknown;

export function targetOf({ tool, prompt, resource, agent = '' }: TrialCall['call']): {
  kind: CallKind;
  name: string;
} {
  if (tool !== undefined) return { kind: 'tool', name: tool };
  if (prompt !== undefined) return { kind: 'prompt', name: prompt };
  return resource === undefined ? { kind: 'agent', name: agent } : { kind: 'resource', name: resource };
}

export function requestOf(call: TrialCall['call']): PrePayload<CallKind> {
  const { kind, name } = targetOf(call);
  if (kind !== 'agent') return prePayload(kind, { name, input: call.arguments ?? {} });
  return { agent_id: name, messages: [{ role: 'user', parts: [{ text: call.text ?? '' }] }], parameters: {} };
}

function resultOf(
  kind: CallKind,
  name: string,
  { json, ...given }: NonNullable<TrialCall['upstream']>,
): JsonObject {
  const text = json === undefined ? (given.text ?? 'ok') : JSON.stringify(json);
  const content = { type: 'text', text };
  switch (kind) {
    case 'tool':
      return { content: [content], ...(isJsonObject(json) && { structuredContent: json }) };
    case 'prompt':
      return { messages: [{ role: 'user', content }] };
    case 'resource':
      return {
        contents: [{ uri: name, mimeType: json === undefined ? 'text/plain' : 'application/json', text }],
      };
    case 'agent':
      return { role: 'agent', parts: [json === undefined ? { text } : { data: json }] };
  }
}

/** What the case says that the upstream answers, cut up for the post hooks as the doors cut up a real answer. */
export function standInReply(
  kind: CallKind,
  name: string,
  given: TrialCall['upstream'] = {},
): Performed<CallKind, Join> {
  if (given.error !== undefined) {
    return { failure: { message: given.error, status: given.status }, value: () => undefined };
  }
  const result = given.result ?? resultOf(kind, name, given);
  if (kind === 'agent') {
    const join: Join = ([output]) =>
      output !== undefined && 'messages' in output ? output.messages[0] : undefined;
    return { outputs: [{ agent_id: name, messages: [result] }], value: join };
  }
  const parts = resultParts(kind, name, result);
  return { outputs: parts.outputs, value: (outputs) => parts.join(outputs as typeof parts.outputs) };
}

import type { CallKind } from '../../../api/hooks.ts';
import type { StatedCall, TrialCall } from '../../../api/policy/case.ts';
import type { PostPayload, PrePayload } from '../../../pipeline/post-hooks.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { GatewayErrorCode, upstreamError, type CallError } from '../../call-error.ts';
import type { UpstreamResult } from '../../call/call.ts';
import { prePayload, resultParts } from '../../inbound/mcp/payloads.ts';

/** The upstream's answer in a case. `join` puts it together again after the post hooks. */
export interface StubReply extends UpstreamResult<CallKind> {
  join(outputs: readonly PostPayload<CallKind>[]): unknown;
}

export function targetOf({ tool, prompt, resource, agent = '' }: StatedCall): {
  kind: CallKind;
  name: string;
} {
  if (tool !== undefined) return { kind: 'tool', name: tool };
  if (prompt !== undefined) return { kind: 'prompt', name: prompt };
  return resource === undefined ? { kind: 'agent', name: agent } : { kind: 'resource', name: resource };
}

export function requestOf(call: StatedCall): PrePayload<CallKind> {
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

/** The answer that the case states, split for the post hooks in the same way as a real one. */
export function stubReply(
  kind: CallKind,
  name: string,
  given: TrialCall['upstream'] = {},
): StubReply | CallError {
  if (given.error !== undefined) {
    return upstreamError(GatewayErrorCode.upstreamFailed, given.error, { upstreamStatus: given.status });
  }
  const result = given.result ?? resultOf(kind, name, given);
  if (kind !== 'agent') return resultParts(kind, name, result);
  return {
    outputs: [{ agent_id: name, messages: [result] }],
    join: ([output]) => (output !== undefined && 'messages' in output ? output.messages[0] : undefined),
  };
}

import type { CallKind } from '../api/hooks.ts';
import { isJsonObject, type JsonObject } from '../util/json.ts';

/** A call that gave no result. Its texts may come from the upstream, so they go through the post hooks. */
export interface Failure {
  message: string;
  data?: unknown;
  /** The upstream's HTTP status. */
  status?: number;
  timedOut?: boolean;
}

const WITHHELD = 'The call failed, and a plugin withheld the reason.';

/** Puts a failure into the shape of a result, since plugins read no other shape. */
export function failurePayloads(kind: CallKind, name: string, failure: Failure): JsonObject[] {
  const texts = [failure.message, ...(failure.data === undefined ? [] : [JSON.stringify(failure.data)])];
  const blocks = texts.map((text) => ({ type: 'text', text }));
  const messages = blocks.map((content) => ({ role: 'assistant', content }));
  switch (kind) {
    case 'tool': {
      const status = failure.status !== undefined && { structuredContent: { status_code: failure.status } };
      return [{ name, result: { content: blocks, isError: true, ...status } }];
    }
    case 'prompt':
      return [{ prompt_id: name, result: { messages } }];
    case 'resource':
      return texts.map((text) => ({
        uri: name,
        content: { type: 'resource', uri: name, mimeType: 'text/plain', text },
      }));
    case 'agent':
      return [{ agent_id: name, messages }];
  }
}

/** Reads a failure back from its edited payloads. What cannot be found there is left out, never restored. */
export function editedFailure(kind: CallKind, failure: Failure, payloads: readonly JsonObject[]): Failure {
  const [message, data] = payloads.flatMap((payload) => blocksOf(kind, payload)).map(textOf);
  const isDataIntact = failure.data === undefined || data === JSON.stringify(failure.data);
  return { ...failure, message: message ?? WITHHELD, data: isDataIntact ? failure.data : parsed(data) };
}

function blocksOf(kind: CallKind, payload: JsonObject): unknown[] {
  const contentsOf = (messages: unknown): unknown[] =>
    listOf(messages).map((item) => fieldOf(item, 'content'));
  switch (kind) {
    case 'tool':
      return listOf(fieldOf(payload.result, 'content'));
    case 'prompt':
      return contentsOf(fieldOf(payload.result, 'messages'));
    case 'resource':
      return [payload.content];
    case 'agent':
      return contentsOf(payload.messages);
  }
}

function fieldOf(value: unknown, key: string): unknown {
  return isJsonObject(value) ? value[key] : undefined;
}

function listOf(value: unknown): unknown[] {
  return Array.isArray(value) ? value : [];
}

function textOf(block: unknown): string | undefined {
  const text = fieldOf(block, 'text') ?? block;
  return typeof text === 'string' ? text : undefined;
}

function parsed(text: string | undefined): unknown {
  try {
    return text === undefined ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}

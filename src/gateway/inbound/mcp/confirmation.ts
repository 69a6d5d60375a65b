// How a rule's `confirm` reaches the caller's person: as an elicitation.
import { objectAt } from '../../../mcp/protocol.ts';
import type { JsonObject } from '../../../util/json.ts';
import { CallError, invalid } from '../../call-error.ts';
import { readmit } from '../../call/authenticate.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import type { McpRequestContext } from './context.ts';

const KEY = 'hookgate.dev/confirm';

/** A capability that names no mode stands for forms. */
export function canConfirm({ client, responder }: McpRequestContext): boolean {
  const { capabilities } = client.sender;
  const modes = objectAt(capabilities, 'elicitation');
  const takesForms =
    Object.hasOwn(capabilities, 'elicitation') && (modes.form !== undefined || modes.url === undefined);
  return takesForms && (client.era === 'modern' || responder.canStream);
}

/** The form has no field: accepting it is the confirmation. */
export function confirmationRequest(message: string): JsonObject {
  const params = { message, requestedSchema: { type: 'object', properties: {} } };
  return { resultType: 'input_required', inputRequests: { [KEY]: { method: 'elicitation/create', params } } };
}

/** Undefined if the client came back without an answer. */
export function answerIn(answers: JsonObject | undefined): boolean | undefined {
  const { action } = objectAt(answers ?? {}, KEY);
  return action === undefined ? undefined : action === 'accept';
}

/** A session-based client is asked on the call's own stream. While a person thinks, that counts as an open stream. */
export async function whileNotACall(exchange: Exchange, ask: () => Promise<Answer>): Promise<Answer> {
  const { traffic } = exchange.replica;
  const full = traffic.countAsStream(exchange);
  if (full !== undefined) return full;
  const answer = await ask();
  if (answer instanceof CallError || exchange.abandoned) return answer;
  const refused =
    (await readmit(exchange)) ?? traffic.calls.add(exchange) ?? traffic.calls.chargeTenant(exchange);
  // The stream has begun, so it is too late for an HTTP status.
  return refused === undefined ? answer : invalid(refused.code, refused.message);
}

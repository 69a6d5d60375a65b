import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import type { MaybePromise } from '../../../pipeline/engine.ts';
import { invalid } from '../../call-error.ts';
import { LIST_NAMES, LISTS } from '../../upstreams/mcp/listing.ts';
import type { Answer } from '../jsonrpc/answer.ts';
import { callTool, getPrompt, readResource } from './calls.ts';
import { complete } from './completion.ts';
import type { Handler, McpRequestContext } from './context.ts';
import { isLookalike } from './extras.ts';
import { discover, initialize, setLogLevel } from './handshake.ts';
import { listHandler } from './lists.ts';
import { listen, subscribe, unsubscribe } from './subscriptions.ts';
import { cancelTask, getTask, updateTask } from './tasks.ts';

const IN_BOTH_ERAS: [string, Handler][] = [
  ['tools/call', callTool],
  ['prompts/get', getPrompt],
  ['resources/read', readResource],
  ['completion/complete', complete],
  ...LIST_NAMES.map((list): [string, Handler] => [LISTS[list].method, listHandler(list)]),
];

/** A method that is not here is never passed on, since no hook would see what it brings back. */
const HANDLERS = {
  modern: new Map<string, Handler>([
    ...IN_BOTH_ERAS,
    ['server/discover', discover],
    ['subscriptions/listen', listen],
    ['tasks/get', getTask],
    ['tasks/update', updateTask],
    ['tasks/cancel', cancelTask],
  ]),
  legacy: new Map<string, Handler>([
    ...IN_BOTH_ERAS,
    ['initialize', initialize],
    ['ping', () => ({ result: {} })],
    ['logging/setLevel', setLogLevel],
    ['resources/subscribe', subscribe],
    ['resources/unsubscribe', unsubscribe],
  ]),
};

export function answerRequest(context: McpRequestContext): MaybePromise<Answer> {
  const { client, method, params } = context;
  const handle = HANDLERS[client.era].get(method);
  // To a legacy client, 404 means that its session has ended.
  if (!handle)
    return invalid(ErrorCode.methodNotFound, 'Method not found.', {
      status: client.era === 'modern' ? 404 : 200,
    });

  const lookalike = Object.keys(params).find(isLookalike);
  if (lookalike !== undefined) {
    return invalid(
      ErrorCode.invalidParams,
      `params.${lookalike} differs only in case from a field of MCP. Remove it.`,
    );
  }
  return handle(context);
}

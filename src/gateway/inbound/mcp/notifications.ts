import type { Notification } from '../../../mcp/jsonrpc.ts';
import { objectAt } from '../../../mcp/protocol.ts';
import type { ChainRun } from '../../../pipeline/chain-run.ts';
import { checkOutputs } from '../../../pipeline/post-hooks.ts';
import { isRawNumber, type JsonObject } from '../../../util/json.ts';
import { refuse } from '../../call/refusals.ts';
import type { Target } from '../../target.ts';
import { logLevel } from '../../upstreams/outbound.ts';
import type { McpRequestContext } from './context.ts';
import { interimParts, type Kind } from './payloads.ts';

/** A notification's params, parted into the protocol's own and those that an upstream can put anything in. */
interface Fields {
  fixed: JsonObject;
  free: JsonObject;
  proseKey: string;
}

/** Passes a call's progress or log message through its post hooks to the caller. What they block is dropped. */
export async function relayNotification(
  context: McpRequestContext,
  { hooks, target }: { hooks: ChainRun; target: Target<Kind> },
  { method, params = {} }: Notification,
): Promise<void> {
  let fields: Fields | undefined;
  if (method === 'notifications/progress') fields = progressFields(context, params);
  if (method === 'notifications/message') fields = logFields(context, params);
  if (!fields || !context.responder.canStream) return;

  const { kind, name } = target;
  const parts = interimParts(kind, name, fields.free, fields.proseKey);
  const checked = await checkOutputs(hooks, kind, name, parts);
  if (checked.refusal) {
    refuse(context.exchange, checked.refusal, { target });
    return;
  }
  const free = parts.join(checked.outputs);
  if (free && !context.signal.aborted)
    await context.responder.push({ method, params: { ...free, ...fields.fixed } });
}

function isNumber(value: unknown): boolean {
  return typeof value === 'number' || isRawNumber(value);
}

function progressFields(context: McpRequestContext, params: JsonObject): Fields | undefined {
  const { progressToken: _token, progress, total, ...free } = params;
  // A held call's token is that of its first round, and each round may bring another.
  const { progressToken } = objectAt(context.params, '_meta');
  if (progressToken === undefined || !isNumber(progress)) return undefined;
  return {
    fixed: { progressToken, progress, total: isNumber(total) ? total : undefined },
    free,
    proseKey: 'message',
  };
}

function logFields({ client }: McpRequestContext, { level, ...free }: JsonObject): Fields | undefined {
  const least = client.sender.logLevel ?? (client.era === 'legacy' ? 'debug' : undefined);
  const levels: unknown[] = logLevel.options;
  if (least === undefined || levels.indexOf(level) < levels.indexOf(least)) return undefined;
  return { fixed: { level }, free, proseKey: 'data' };
}

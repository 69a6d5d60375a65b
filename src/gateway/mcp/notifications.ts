import { isRawNumber, type JsonObject } from '../../api/json.ts';
import type { Notification } from '../../mcp/jsonrpc.ts';
import { objectAt } from '../../mcp/protocol.ts';
import type { Call } from '../../pipeline/call.ts';
import { checkOutputs } from '../../pipeline/guard.ts';
import { refusalReply } from '../call-path.ts';
import { logLevel } from '../upstreams/relay.ts';
import type { Context } from './context.ts';
import { interimParts, type Kind } from './payloads.ts';

/** A notification's params, parted into the protocol's own and those that an upstream can put anything in. */
interface Fields {
  fixed: JsonObject;
  free: JsonObject;
  proseKey: string;
}

/** Passes a call's progress or log message through its post hooks to the caller. What they block is dropped. */
export async function relayNotification(
  context: Context,
  { call, kind, name }: { call: Call; kind: Kind; name: string },
  { method, params = {} }: Notification,
): Promise<void> {
  let fields: Fields | undefined;
  if (method === 'notifications/progress') fields = progressFields(context, params);
  if (method === 'notifications/message') fields = logFields(context, params);
  if (!fields || !context.outlet.canStream) return;

  const parts = interimParts(kind, name, fields.free, fields.proseKey);
  const checked = await checkOutputs(call, kind, name, parts);
  if (checked.refusal) {
    refusalReply(context.exchange, checked.refusal, { target: { kind, name, serverId: call.info.serverId } });
    return;
  }
  const free = parts.join(checked.outputs);
  if (free && !context.signal.aborted)
    await context.outlet.push({ method, params: { ...free, ...fields.fixed } });
}

function isNumber(value: unknown): boolean {
  return typeof value === 'number' || isRawNumber(value);
}

function progressFields(context: Context, params: JsonObject): Fields | undefined {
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

function logFields({ client }: Context, { level, ...free }: JsonObject): Fields | undefined {
  const least = client.sender.logLevel ?? (client.era === 'legacy' ? 'debug' : undefined);
  const levels: unknown[] = logLevel.options;
  if (least === undefined || levels.indexOf(level) < levels.indexOf(least)) return undefined;
  return { fixed: { level }, free, proseKey: 'data' };
}

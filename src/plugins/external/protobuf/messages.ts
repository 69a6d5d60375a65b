import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import * as proto from '../../../cpex/plugin-proto.ts';
import type { HookRequest } from '../../../cpex/plugin-wire.ts';
import type { Signal } from '../../../util/signal.ts';
import { PluginError } from '../../../pipeline/plugin-error.ts';
import type { TraceHeaders } from '../../../pipeline/plugin.ts';
import { invalidReply } from '../errors.ts';
import type { Transport } from '../transport.ts';

/** The most that CPEX's Unix server takes. Its gRPC server stops at 4 MiB. */
export const MAX_MESSAGE_BYTES = 16 * 1024 * 1024;

/** Trades one protobuf message for another. */
export interface MessageCarrier {
  exchange(grpcPath: string, request: Buffer, signal: Signal, trace?: TraceHeaders): Promise<Buffer>;
  close(): Promise<void>;
}

/**
 * Protobuf's maps have no order, and its strings cannot hold half a surrogate pair. What a plugin sent back
 * unchanged gets both back.
 */
function restored(original: unknown, returned: unknown): unknown {
  if (typeof original === 'string') return original.toWellFormed() === returned ? original : returned;
  if (Array.isArray(original) && Array.isArray(returned) && original.length === returned.length) {
    return returned.map((item, index) => restored(original[index], item));
  }
  if (!isJsonObject(original) || !isJsonObject(returned)) return returned;
  const kept = Object.keys(original).filter((key) => Object.hasOwn(returned, key));
  const added = Object.entries(returned).filter(([key]) => !Object.hasOwn(original, key));
  return Object.fromEntries([...kept.map((key) => [key, restored(original[key], returned[key])]), ...added]);
}

function decoded(decode: (bytes: Buffer) => JsonObject, bytes: Buffer): JsonObject {
  try {
    return decode(bytes);
  } catch {
    throw invalidReply('it is not the protobuf message that was expected.');
  }
}

function encoded(request: HookRequest): Buffer {
  try {
    const bytes = proto.encodeHookRequest(request);
    if (bytes.length <= MAX_MESSAGE_BYTES) return bytes;
  } catch {
    // The encoder refuses what is nested too deeply.
  }
  throw new PluginError('PLUGIN_ERROR', 'The payload is too large or too deeply nested to send as protobuf.');
}

export function pluginMessages(carrier: MessageCarrier): Transport {
  return {
    async describe(name, signal) {
      const bytes = await carrier.exchange(
        proto.GET_PLUGIN_CONFIG_PATH,
        proto.encodeConfigRequest(name),
        signal,
      );
      return decoded(proto.decodeConfigReply, bytes);
    },
    async invoke(request, signal, trace) {
      const bytes = await carrier.exchange(proto.INVOKE_HOOK_PATH, encoded(request), signal, trace);
      const reply = decoded(proto.decodeHookReply, bytes);
      if (isJsonObject(reply.result)) {
        reply.result.modified_payload = restored(request.payload, reply.result.modified_payload);
      }
      return reply;
    },
    close: () => carrier.close(),
  };
}

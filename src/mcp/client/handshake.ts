import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { JsonObject } from '../../util/json.ts';
import { ErrorCode, jsonObject, type Request } from '../jsonrpc.ts';
import { LATEST_LEGACY_VERSION, LEGACY_VERSIONS, Meta, MODERN_VERSION, type Era } from '../protocol.ts';
import { ignore, type Channel } from './channel.ts';
import { ConnectionError } from './errors.ts';

export interface ServerDescription {
  era: Era;
  version: string;
  capabilities: JsonObject;
  instructions?: string;
}

export interface HandshakeOptions {
  clientInfo: JsonObject;
  /** What a legacy session is opened with. */
  capabilities: JsonObject;
  signal: AbortSignal;
}

const offer = z.object({ capabilities: jsonObject, instructions: z.string().optional().catch(undefined) });
const discovered = offer.extend({ supportedVersions: z.array(z.string()) });
const initialized = offer.extend({ protocolVersion: z.string() });

const SILENCE_MS = 2000;

export function modernMeta(clientInfo: JsonObject): JsonObject {
  return { [Meta.version]: MODERN_VERSION, [Meta.capabilities]: {}, [Meta.clientInfo]: clientInfo };
}

/** These say nothing about what a server speaks. */
function isInconclusive(status: number): boolean {
  return status < 400 || status >= 500 || [401, 403, 407, 408, 429].includes(status);
}

/** Undefined if the server is not modern. A legacy one might simply run any other request. */
export async function discover(
  channel: Channel,
  options: HandshakeOptions,
): Promise<ServerDescription | undefined> {
  const request: Request = {
    id: 0,
    method: 'server/discover',
    params: { _meta: modernMeta(options.clientInfo) },
  };
  channel.version = MODERN_VERSION;
  const reply = await channel.request(request, { signal: options.signal }).catch((error: unknown) => {
    if (error instanceof ConnectionError && error.status && !isInconclusive(error.status)) return undefined;
    throw error;
  });

  const isRefusal = reply?.error?.code === ErrorCode.methodNotFound;
  if (reply?.status !== undefined && isInconclusive(reply.status) && !isRefusal) {
    throw new ConnectionError(`The server answered with HTTP ${reply.status}.`, { status: reply.status });
  }
  const result = discovered.safeParse(reply?.result).data;
  if (!result?.supportedVersions.includes(MODERN_VERSION)) return undefined;
  const { capabilities, instructions } = result;
  return { era: 'modern', version: MODERN_VERSION, capabilities, instructions };
}

export async function initialize(channel: Channel, options: HandshakeOptions): Promise<ServerDescription> {
  const { clientInfo, capabilities, signal } = options;
  const params = { protocolVersion: LATEST_LEGACY_VERSION, capabilities, clientInfo };
  channel.version = undefined;
  const reply = await channel.request({ id: 1, method: 'initialize', params }, { signal });
  if (reply.error) {
    throw new ConnectionError(`The server refused to initialize (${reply.error.code}).`, {
      status: reply.status,
    });
  }

  const result = initialized.safeParse(reply.result).data;
  if (!result || !LEGACY_VERSIONS.includes(result.protocolVersion)) {
    throw new ConnectionError('The server speaks no known revision of MCP.');
  }
  const { protocolVersion: version, ...offered } = result;
  channel.version = version;
  await channel.send({ method: 'notifications/initialized' }, signal);
  return { era: 'legacy', version, ...offered };
}

/** On a transport without statuses, a legacy server may meet the probe with silence. So may a slow start. */
export async function detectOnDuplex(
  channel: Channel,
  options: HandshakeOptions,
): Promise<ServerDescription> {
  const probe = discover(channel, options);
  const modern = await Promise.race([probe, sleep(SILENCE_MS, undefined, { ref: false })]);
  if (modern) return modern;

  try {
    return await initialize(channel, options);
  } catch (error) {
    const late = await probe.catch(ignore);
    if (!late) throw error;
    channel.version = late.version;
    return late;
  }
}

// CPEX's protobuf messages, as gRPC and the Unix socket carry them. Import this file only when it is needed.
import protobuf from 'protobufjs/light.js';
import { isJsonObject, isRawNumber, numberOf, type JsonObject } from '../util/json.ts';
import type { HookReply, HookRequest, WireContext } from './plugin-wire.ts';

export const GET_PLUGIN_CONFIG_PATH = '/cpex.PluginService/GetPluginConfig';
export const GET_PLUGIN_CONFIGS_PATH = '/cpex.PluginService/GetPluginConfigs';
export const INVOKE_HOOK_PATH = '/cpex.PluginService/InvokeHook';

function message(fields: Record<string, [id: number, type: string, rule?: 'repeated']>): protobuf.IType {
  const entries = Object.entries(fields).map(
    ([name, [id, type, rule]]) => [name, { id, type, rule }] as const,
  );
  return { fields: Object.fromEntries(entries) };
}

const VALUE_KINDS = ['null', 'number', 'string', 'bool', 'struct', 'list'];

const pluginProto = protobuf.Root.fromJSON({
  nested: {
    // The bytes are those of google.protobuf.Struct. Read as a list, a key such as __proto__ stays data.
    Struct: message({ entries: [1, 'Entry', 'repeated'] }),
    Entry: message({ key: [1, 'string'], value: [2, 'Value'] }),
    List: message({ values: [1, 'Value', 'repeated'] }),
    Value: {
      ...message({
        null: [1, 'int32'],
        number: [2, 'double'],
        string: [3, 'string'],
        bool: [4, 'bool'],
        struct: [5, 'Struct'],
        list: [6, 'List'],
      }),
      oneofs: { kind: { oneof: VALUE_KINDS } },
    },
    GlobalContext: message({
      requestId: [1, 'string'],
      serverId: [2, 'string'],
      tenantId: [3, 'string'],
      user: [4, 'string'],
      userStruct: [5, 'Struct'],
      metadata: [6, 'Struct'],
      state: [7, 'Struct'],
    }),
    PluginContext: message({ global: [1, 'GlobalContext'], state: [2, 'Struct'], metadata: [3, 'Struct'] }),
    PluginError: message({
      message: [1, 'string'],
      pluginName: [2, 'string'],
      code: [3, 'string'],
      details: [4, 'Struct'],
      mcpErrorCode: [5, 'int32'],
    }),
    GetPluginConfigRequest: message({ name: [1, 'string'] }),
    GetPluginConfigResponse: message({ found: [1, 'bool'], config: [2, 'Struct'] }),
    GetPluginConfigsResponse: message({ configs: [1, 'Struct', 'repeated'] }),
    HealthCheckResponse: message({ status: [1, 'int32'] }),
    InvokeHookRequest: message({
      hookType: [1, 'string'],
      pluginName: [2, 'string'],
      payload: [3, 'Struct'],
      context: [4, 'PluginContext'],
    }),
    InvokeHookResponse: message({
      pluginName: [1, 'string'],
      result: [2, 'Struct'],
      context: [3, 'PluginContext'],
      error: [4, 'PluginError'],
    }),
  },
});

export interface Struct {
  entries: { key: string; value: Value | null }[];
}

interface Value {
  /** The name of the field that is set. Decoding fills it in. */
  kind?: string;
  null?: 0;
  number?: number;
  string?: string;
  bool?: boolean;
  struct?: Struct;
  list?: { values: Value[] };
}

interface Context {
  global: {
    requestId: string;
    serverId: string;
    tenantId: string;
    user: string;
    userStruct: Struct | null;
    metadata: Struct | null;
    state: Struct | null;
  } | null;
  state: Struct | null;
  metadata: Struct | null;
}

interface Messages {
  GetPluginConfigRequest: { name: string };
  InvokeHookRequest: {
    hookType: string;
    pluginName: string;
    payload: Struct | null;
    context: Context | null;
  };
  GetPluginConfigResponse: { found: boolean; config: Struct | null };
  InvokeHookResponse: {
    pluginName: string;
    result: Struct | null;
    context: Context | null;
    error: { message: string; code: string } | null;
  };
}

/** As `JSON.stringify` would write it. */
function toValue(value: unknown): Value {
  if (typeof value === 'string') return { string: value.toWellFormed() };
  if (typeof value === 'number') return Number.isFinite(value) ? { number: value } : { null: 0 };
  if (typeof value === 'boolean') return { bool: value };
  if (isRawNumber(value)) return { number: numberOf(value) };
  if (value instanceof Date) return toValue(value.toJSON());
  if (Array.isArray(value)) return { list: { values: value.map(toValue) } };
  return isJsonObject(value) ? { struct: toStruct(value) } : { null: 0 };
}

function toStruct(object: JsonObject = {}): Struct {
  const present = Object.entries(object).filter(([, value]) => value !== undefined);
  return { entries: present.map(([key, value]) => ({ key: key.toWellFormed(), value: toValue(value) })) };
}

function fromValue(value: Value | null): unknown {
  switch (value?.kind) {
    case 'string':
      return value.string;
    case 'number':
      if (!Number.isFinite(value.number)) throw new RangeError('JSON has no such number.');
      return value.number;
    case 'bool':
      return value.bool;
    case 'struct':
      return fromStruct(value.struct);
    case 'list':
      return value.list?.values.map(fromValue);
    default:
      return null;
  }
}

function fromStruct(struct: Struct | null | undefined): JsonObject {
  return Object.fromEntries((struct?.entries ?? []).map(({ key, value }) => [key, fromValue(value)]));
}

function encode(type: string, fields: object): Buffer {
  const bytes = pluginProto.lookupType(type).encode(fields).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function decode<Type extends keyof Messages>(type: Type, bytes: Uint8Array): Messages[Type] {
  return pluginProto.lookupType(type).decode(bytes) as unknown as Messages[Type];
}

export function encodeConfigRequest(name: string): Buffer {
  return encode('GetPluginConfigRequest', { name });
}

/** The server's entry, which is empty if it has no such plugin. */
export function decodeConfigReply(bytes: Uint8Array): JsonObject {
  const { found, config } = decode('GetPluginConfigResponse', bytes);
  return found ? fromStruct(config) : {};
}

function toContext(context: WireContext): object {
  const { request_id, server_id, tenant_id, user, metadata, state } = context.global_context;
  const global = {
    requestId: request_id,
    serverId: server_id,
    tenantId: tenant_id,
    user: typeof user === 'string' ? user : undefined,
    userStruct: isJsonObject(user) ? toStruct(user) : undefined,
    metadata: toStruct(metadata),
    state: toStruct(state),
  };
  return { global, state: toStruct(context.state), metadata: toStruct(context.metadata) };
}

export function encodeHookRequest({ hook_type, plugin_name, payload, context }: HookRequest): Buffer {
  return encode('InvokeHookRequest', {
    hookType: hook_type,
    pluginName: plugin_name,
    payload: toStruct(payload),
    context: toContext(context),
  });
}

function fromContext({ global, state, metadata }: Context): WireContext {
  // Protobuf cannot tell an empty global state from one that was left alone.
  const globalState = global?.state?.entries.length ? fromStruct(global.state) : undefined;
  return {
    state: fromStruct(state),
    metadata: fromStruct(metadata),
    global_context: { request_id: global?.requestId ?? '', state: globalState },
  };
}

/** The reply as the MCP form has it, for `hookReply` to check. */
export function decodeHookReply(bytes: Uint8Array): JsonObject {
  const { pluginName, result, context, error } = decode('InvokeHookResponse', bytes);
  return {
    plugin_name: pluginName || undefined,
    result: result && fromStruct(result),
    context: context && fromContext(context),
    error: error?.message ? { message: error.message, code: error.code } : undefined,
  };
}

// The server's half.

const SERVING = 1;

export function decodeConfigRequest(bytes: Uint8Array): string {
  return decode('GetPluginConfigRequest', bytes).name;
}

export function encodeConfigReply(entry: JsonObject | undefined): Buffer {
  return encode('GetPluginConfigResponse', entry ? { found: true, config: toStruct(entry) } : {});
}

export function encodeConfigsReply(entries: JsonObject[]): Buffer {
  return encode('GetPluginConfigsResponse', { configs: entries.map((entry) => toStruct(entry)) });
}

export function encodeServingReply(): Buffer {
  return encode('HealthCheckResponse', { status: SERVING });
}

export function decodeHookRequest(bytes: Uint8Array): HookRequest {
  const { hookType, pluginName, payload, context } = decode('InvokeHookRequest', bytes);
  const global = context?.global;
  return {
    hook_type: hookType,
    plugin_name: pluginName,
    payload: fromStruct(payload),
    context: {
      state: fromStruct(context?.state),
      metadata: fromStruct(context?.metadata),
      global_context: {
        request_id: global?.requestId ?? '',
        user: global?.userStruct ? fromStruct(global.userStruct) : global?.user || undefined,
        tenant_id: global?.tenantId || undefined,
        server_id: global?.serverId || undefined,
        state: fromStruct(global?.state),
        metadata: fromStruct(global?.metadata),
      },
    },
  };
}

export function encodeHookReply({ plugin_name: pluginName, result, context, error }: HookReply): Buffer {
  return encode('InvokeHookResponse', {
    pluginName,
    result: result && toStruct(result),
    context: context && toContext(context),
    error: error && { ...error, pluginName },
  });
}

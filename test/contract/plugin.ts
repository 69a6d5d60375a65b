// The one plugin that every runtime runs. It imports only types, so that its text is a module's code too.
import type { HookResult, JsonObject, PluginContext, PluginDefinition } from '../../src/sdk/index.ts';

/** Each case sends only the fields that it reads. */
type Args = JsonObject & { do: string; text: string; amount: number; rows: JsonObject[] };

/** A value with the type of each scalar spelt out, so that the way back cannot hide what the plugin saw. */
function described(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(described);
  if (typeof value !== 'object' || value === null)
    return `${typeof value} ${Object.is(value, -0) ? '-0' : String(value as string)}`;
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, described(member)]));
}

const EDITS: Record<string, (args: Args) => JsonObject> = {
  mask: (args) => ({ ...args, text: '***' }),
  clone: (args) => ({ ...JSON.parse(JSON.stringify(args)), text: '***' }),
  inPlace: (args) => Object.assign(args, { text: '***' }),
  reverse: (args) => ({ rows: args.rows.toReversed() }),
  dropFirst: (args) => ({ rows: args.rows.slice(1).map((row) => ({ ...row, text: '***' })) }),
  prepend: (args) => ({ rows: ['new', ...args.rows] }),
  wrap: (args) => ({ wrapped: args.rows }),
  copy: (args) => ({ id: args.id, copy: args.id, limit: 5, ratio: args.ratio }),
  double: (args) => ({ amount: args.amount * 2 }),
  beyondJson: () => ({ when: new Date(0), gone: undefined, nan: NaN, list: [undefined, Infinity] }),
};

const TOO_MUCH = { code: 'TOO_MUCH', reason: 'Too much', description: 'The amount is over 1000.' };

function decide(args: Args, context: PluginContext): HookResult<JsonObject> | undefined {
  const edit = EDITS[args.do];
  if (edit) return { modifiedPayload: edit(args) };
  switch (args.do) {
    case 'limit':
      return args.amount > 1000 ? { continueProcessing: false, violation: TOO_MUCH } : undefined;
    case 'blockBare':
      return { continueProcessing: false };
    case 'blockInFull':
      return {
        continueProcessing: false,
        violation: { ...TOO_MUCH, details: { limit: 1000 }, mcpErrorCode: -32042, httpStatusCode: 429 },
      };
    case 'objectOnly':
      return { violation: TOO_MUCH };
    case 'mutate':
      args.text = '***';
      return undefined;
    case 'throw':
      throw new Error(`It quotes ${args.text}.`);
    case 'misspell':
      return { continue_processing: false } as HookResult<JsonObject>;
    case 'wrongType':
      return { modifiedPayload: [] as never };
    case 'remember':
      context.state.kept = args.value;
      context.metadata.kept = args.value;
      context.global.state.kept = args.value;
      return undefined;
    default:
      return undefined;
  }
}

function report(
  { state, metadata, global, extensions, attempt }: PluginContext,
  result: JsonObject,
): JsonObject {
  const { user, tenantId, serverId, requestId } = global;
  return {
    args: state.args,
    result: described(result.structuredContent),
    kept: described([state.kept, metadata.kept, global.state.kept]),
    caller: { user, tenantId, serverId, attempt, isSameRequest: state.requestId === requestId },
    subject: extensions?.security?.subject,
    headers: extensions?.http?.headers,
    everything: JSON.stringify([state.everything, extensions, global]),
  };
}

const plugin: PluginDefinition = {
  name: 'contract',
  create: () => ({
    handlers: {
      tool_definition({ name, definition, mentioned_tools }, { global }) {
        if (!name.endsWith('-held')) return undefined;
        const seen = [
          definition.name,
          definition.rank,
          mentioned_tools?.[0]?.name,
          global.serverId,
          global.user ?? 'nobody',
        ];
        return { continueProcessing: false, violation: { ...TOO_MUCH, code: seen.map(String).join('.') } };
      },
      tool_pre_invoke(payload, context) {
        context.state.args = described(payload.args);
        context.state.requestId = context.global.requestId;
        context.state.everything = JSON.stringify([payload, context.extensions, context.global]);
        const { modifiedPayload: args, ...verdict } = decide(payload.args as Args, context) ?? {};
        return args ? { modifiedPayload: { ...payload, args } } : verdict;
      },
      tool_post_invoke(payload, context) {
        const result = payload.result as JsonObject;
        const content = [{ type: 'text', text: JSON.stringify(report(context, result)) }];
        return { modifiedPayload: { ...payload, result: { ...result, content } } };
      },
    },
  }),
};

export default plugin;

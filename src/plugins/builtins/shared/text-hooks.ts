import { HOOK_NAMES, type HookName } from '../../../api/fields/hooks.ts';
import type { JsonObject } from '../../../api/json.ts';
import { memoize } from '../../../api/memoize.ts';
import type { HookPayloads } from '../../../pipeline/payloads.ts';
import type { HookHandlers, HookResult, PluginContext } from '../../../pipeline/plugin.ts';
import type { Role } from './content.ts';
import { walkStrings, type Visitor } from './walk.ts';

export type TextHook = Exclude<HookName, `http_${string}`>;
export const TEXT_HOOKS = HOOK_NAMES.filter((hook): hook is TextHook => !hook.startsWith('http_'));

interface Anatomy<Field extends string = string> {
  kind: 'tool' | 'prompt' | 'resource' | 'agent';
  /** The field that names what is called. */
  nameField: Field;
  /** How a message speaks of the scanned parts. */
  noun: string;
  parts: Partial<Record<Field, Role>>;
}

const ANATOMY: { [Hook in TextHook]: Anatomy<keyof HookPayloads[Hook] & string> } = {
  tool_pre_invoke: { kind: 'tool', nameField: 'name', noun: 'tool arguments', parts: { args: 'data' } },
  tool_post_invoke: { kind: 'tool', nameField: 'name', noun: 'tool result', parts: { result: 'toolResult' } },
  prompt_pre_fetch: {
    kind: 'prompt',
    nameField: 'prompt_id',
    noun: 'prompt arguments',
    parts: { args: 'data' },
  },
  prompt_post_fetch: {
    kind: 'prompt',
    nameField: 'prompt_id',
    noun: 'prompt messages',
    parts: { result: 'promptResult' },
  },
  resource_pre_fetch: {
    kind: 'resource',
    nameField: 'uri',
    noun: 'resource request',
    parts: { uri: 'data', metadata: 'resourceMetadata' },
  },
  resource_post_fetch: {
    kind: 'resource',
    nameField: 'uri',
    noun: 'resource content',
    parts: { content: 'resource' },
  },
  agent_pre_invoke: {
    kind: 'agent',
    nameField: 'agent_id',
    noun: 'agent request',
    parts: { messages: 'message', system_prompt: 'data', parameters: 'data' },
  },
  agent_post_invoke: {
    kind: 'agent',
    nameField: 'agent_id',
    noun: 'agent reply',
    parts: { messages: 'message', tool_calls: 'data' },
  },
};

/** One call of one hook, as a guard of text sees it. */
export interface Subject {
  hook: TextHook;
  kind: Anatomy['kind'];
  /** The tool's name, the prompt's or agent's id, or the resource's URI. */
  name: string;
  /** For messages: `tool arguments`, `resource content` and so on. */
  noun: string;
  /** Walks the payload's text. Returns the edited payload, or undefined if nothing was edited. */
  walk(visitor: Visitor): JsonObject | undefined;
}

export type TextGuard = (subject: Subject, context: PluginContext) => HookResult<JsonObject> | undefined;

/** Makes the handlers of a guard that treats the text of every hook alike. */
export function textHandlers(guard: TextGuard, hooks: readonly TextHook[] = TEXT_HOOKS): HookHandlers {
  // A walk keeps the shape of the payload that it is given, which the types cannot follow.
  return Object.fromEntries(hooks.map((hook) => [hook, handlerOf(hook, guard)])) as HookHandlers;
}

const fieldsOf = memoize((parts: Anatomy['parts']) => Object.entries(parts));

function handlerOf(
  hook: TextHook,
  guard: TextGuard,
): (payload: JsonObject, context: PluginContext) => ReturnType<TextGuard> {
  const { kind, nameField, noun, parts }: Anatomy = ANATOMY[hook];
  const fields = fieldsOf(parts);

  return (payload, context) => {
    const walk = (visitor: Visitor): JsonObject | undefined => {
      let edited: JsonObject | undefined;
      for (const [field, role] of fields) {
        const value = walkStrings(payload[field], visitor, field, role);
        if (value !== payload[field]) (edited ??= { ...payload })[field] = value;
      }
      return edited;
    };
    return guard({ hook, kind, name: String(payload[nameField]), noun, walk }, context);
  };
}

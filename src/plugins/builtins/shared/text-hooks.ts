import { HOOK_NAMES, type HookName } from '../../../api/fields/hooks.ts';
import type { JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import type { HookPayloads } from '../../../pipeline/payloads.ts';
import type { HookHandlers, HookResult, PluginContext } from '../../../pipeline/plugin.ts';
import { asPausedWork } from '../../../pipeline/waits.ts';
import type { Role } from './content.ts';
import { inSlices } from './steps.ts';
import { Walk, type Roots, type Visitor } from './walk.ts';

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
export class Subject {
  readonly hook: TextHook;
  readonly #anatomy: Anatomy;
  readonly #roots: Roots;
  readonly #payload: JsonObject;

  constructor(hook: TextHook, anatomy: Anatomy, roots: Roots, payload: JsonObject) {
    this.hook = hook;
    this.#anatomy = anatomy;
    this.#roots = roots;
    this.#payload = payload;
  }

  get kind(): Anatomy['kind'] {
    return this.#anatomy.kind;
  }

  /** The tool's name, the prompt's or agent's id, or the resource's URI. */
  get name(): string {
    return String(this.#payload[this.#anatomy.nameField]);
  }

  /** For messages: `tool arguments`, `resource content` and so on. */
  get noun(): string {
    return this.#anatomy.noun;
  }

  /** Walks the payload's text. Returns the edited payload, or undefined if nothing was edited. */
  walk(visitor: Visitor): JsonObject | undefined {
    return this.startWalk(visitor).toEnd().edited;
  }

  startWalk(visitor: Visitor): Walk {
    return new Walk(this.#payload, this.#roots, visitor);
  }
}

export type TextVerdict = HookResult<JsonObject> | undefined;
export type TextGuard = (subject: Subject, context: PluginContext) => TextVerdict | Promise<TextVerdict>;

/** Makes the handlers of a guard that treats the text of every hook alike. */
export function textHandlers(guard: TextGuard, hooks: readonly TextHook[] = TEXT_HOOKS): HookHandlers {
  // A walk keeps the shape of the payload that it is given, which the types cannot follow.
  return Object.fromEntries(hooks.map((hook) => [hook, handlerOf(hook, guard)])) as HookHandlers;
}

/** A guard that lets other calls run while it reads a large payload. Each call gets a visitor of its own. */
export function slicedGuard<Inspection extends Visitor>(
  begin: (subject: Subject, context: PluginContext) => Inspection,
  conclude: (
    inspection: Inspection,
    edited: JsonObject | undefined,
    subject: Subject,
    context: PluginContext,
  ) => TextVerdict,
): TextGuard {
  return (subject, context) => {
    const inspection = begin(subject, context);
    const walk = subject.startWalk(inspection);
    const running = inSlices(walk, context);
    if (!running) return conclude(inspection, walk.edited, subject, context);
    return asPausedWork(running.then(() => conclude(inspection, walk.edited, subject, context)));
  };
}

const rootsOf = memoize((parts: Anatomy['parts']): Roots => ({
  fields: Object.keys(parts),
  roles: Object.values(parts) as Role[],
}));

/** A payload as the guard of its hook would see it. */
export function subjectOf(hook: TextHook, payload: JsonObject): Subject {
  const anatomy: Anatomy = ANATOMY[hook];
  return new Subject(hook, anatomy, rootsOf(anatomy.parts), payload);
}

function handlerOf(
  hook: TextHook,
  guard: TextGuard,
): (payload: JsonObject, context: PluginContext) => ReturnType<TextGuard> {
  const anatomy: Anatomy = ANATOMY[hook];
  const roots = rootsOf(anatomy.parts);
  return (payload, context) => guard(new Subject(hook, anatomy, roots, payload), context);
}

import { CALL_HOOKS, HOOK_TABLE, nameIn, type CallKind } from '../../../api/hooks.ts';
import type { HookHandlers, HookResult, PluginContext } from '../../../pipeline/plugin.ts';
import { asPausedWork } from '../../../pipeline/waits.ts';
import type { JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import type { Role } from './content.ts';
import { inSlices } from './steps.ts';
import { Walk, type Roots, type Visitor } from './walk.ts';

export type TextHook = (typeof CALL_HOOKS)[number];

/** One call of one hook, as a guard of text sees it. */
export class Subject {
  readonly hook: TextHook;
  readonly #roots: Roots;
  readonly #payload: JsonObject;

  constructor(hook: TextHook, roots: Roots, payload: JsonObject) {
    this.hook = hook;
    this.#roots = roots;
    this.#payload = payload;
  }

  get kind(): CallKind {
    return HOOK_TABLE[this.hook].kind;
  }

  /** The tool's name, the prompt's or agent's id, or the resource's URI. */
  get name(): string {
    return nameIn(HOOK_TABLE[this.hook], this.#payload);
  }

  /** For messages: `tool arguments`, `resource content` and so on. */
  get noun(): string {
    return HOOK_TABLE[this.hook].text.noun;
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
export function textHandlers(guard: TextGuard, hooks: readonly TextHook[] = CALL_HOOKS): HookHandlers {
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

const rootsOf = memoize((roles: Readonly<Record<string, Role>>): Roots => ({
  fields: Object.keys(roles),
  roles: Object.values(roles),
}));

/** A payload as the guard of its hook would see it. */
export function subjectOf(hook: TextHook, payload: JsonObject): Subject {
  return new Subject(hook, rootsOf(HOOK_TABLE[hook].text.roles), payload);
}

function handlerOf(
  hook: TextHook,
  guard: TextGuard,
): (payload: JsonObject, context: PluginContext) => ReturnType<TextGuard> {
  const roots = rootsOf(HOOK_TABLE[hook].text.roles);
  return (payload, context) => guard(new Subject(hook, roots, payload), context);
}

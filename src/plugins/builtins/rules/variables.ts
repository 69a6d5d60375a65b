// The values that an expression reads.
import type { CallKind } from '../../../api/hooks.ts';
import type { RuleCaller, RuleTarget } from '../../../pipeline/rules.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import { resourcesAt } from '../../../util/uri.ts';
import { ANSWERS_KEY, EXTRAS_KEY } from '../shared/partial.ts';
import type { Misfits, Variable, Variables } from './expression/evaluation.ts';
import { toCel } from './expression/values.ts';

/** What is undefined here is not known. */
export interface Facts {
  caller: RuleCaller;
  target: RuleTarget;
  args?: JsonObject | undefined;
  misfits?: Misfits | undefined;
  labels?: readonly string[] | undefined;
  now?: Date | undefined;
}

const callerValue = memoize(({ user = '', tenant = '', groups, scopes, claims = {} }: RuleCaller) =>
  toCel({ user, tenant, groups, scopes, claims }),
);

/** With MCP's defaults. Prompts and resources only read. */
function annotationsOf({ kind, definition }: RuleTarget): JsonObject {
  const given = isJsonObject(definition?.annotations) ? definition.annotations : {};
  const readOnlyHint = kind === 'prompt' || kind === 'resource' || given.readOnlyHint === true;
  return {
    readOnlyHint,
    destructiveHint: !readOnlyHint && given.destructiveHint !== false,
    idempotentHint: given.idempotentHint === true,
    openWorldHint: given.openWorldHint !== false,
  };
}

const toolValue = memoize((target: RuleTarget) =>
  toCel({ name: target.name, upstream: target.serverId ?? '', annotations: annotationsOf(target) }),
);

function valueOf(name: Variable, { target, args, labels, now }: Facts, caller: RuleCaller): unknown {
  switch (name) {
    case 'caller':
      return callerValue(caller);
    case 'kind':
      return target.kind;
    case 'tool':
      return toolValue(target);
    case 'args':
      return args && toCel(args);
    case 'labels':
      return labels;
    case 'now':
      return now;
  }
}

/** The arguments are converted once, on first use. */
export function variablesOf(facts: Facts, caller = facts.caller): Variables {
  let args: unknown;
  return (name) => (name === 'args' ? (args ??= valueOf(name, facts, caller)) : valueOf(name, facts, caller));
}

/** There is none if a part's text is of another type, which an agent may still read. */
function textOf(messages: unknown): { text?: string } {
  const parts = [messages].flat().flatMap((message) => (isJsonObject(message) ? message.parts : []));
  const texts = parts
    .filter(isJsonObject)
    .map(({ text }) => text)
    .filter((text) => text !== undefined && text !== null);
  return texts.every((text) => typeof text === 'string') ? { text: texts.join('\n') } : {};
}

/** A pre hook's payload as `args`. */
export function argumentsIn(kind: CallKind, payload: JsonObject): JsonObject {
  const { uri, messages, parameters, args } = payload;
  if (kind === 'resource') return { uri };
  if (kind === 'agent') return { ...textOf(messages), messages, parameters };
  const given = isJsonObject(args) ? args : {};
  if (given[ANSWERS_KEY] === undefined && given[EXTRAS_KEY] === undefined) return given;
  const { [ANSWERS_KEY]: _answers, [EXTRAS_KEY]: _extras, ...own } = given;
  return own;
}

/** The other URIs that a server may take this one for. */
export function otherSpellingsOf(uri: string): string[] {
  // The canonical form ends a bare host with a slash, which is no other resource.
  return resourcesAt(uri).filter((reading) => reading !== uri && reading !== `${uri}/`);
}

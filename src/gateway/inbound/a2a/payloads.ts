import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { ARTIFACT, foldedKey, MESSAGE, PARAMS, type Field, type Shape } from './shapes.ts';
import type { SplitText } from './split-text.ts';

/** What plugins are shown of a value, and how their edits are put back. */
export interface ResultView {
  messages: JsonObject[];
  join(messages: readonly unknown[]): JsonObject;
}

export interface RequestView {
  messages: JsonObject[];
  parameters: JsonObject;
  join(messages: readonly unknown[], parameters: JsonObject): JsonObject;
}

type Rebuild<Value> = (messages: readonly unknown[]) => Value;

/** Ends the work of putting a plugin's edits back into a message. */
export class UnusableEditError extends Error {
  constructor(problem: string) {
    super(`A plugin made a change that A2A cannot carry: ${problem}`);
  }
}

/** Ids and the protocol's own words are kept from plugins, as a mask would break them. */
function isContent(field: Field | undefined, value: unknown): boolean {
  if (field === undefined || field.type === 'content' || field.type === 'base64') return true;
  if (value === null || field.type === 'id') return false;
  return field.type === 'word' ? !field.test(value) : field.isContent === true;
}

function contentOf(value: JsonObject, shape: Shape): JsonObject {
  const entries = Object.entries(value);
  return Object.fromEntries(entries.filter(([key, it]) => isContent(shape.fields.get(foldedKey(key)), it)));
}

function asObject(edited: unknown): JsonObject {
  if (isJsonObject(edited)) return edited;
  throw new UnusableEditError('a message lost its form.');
}

/** Lists the messages in a normalized value, in the order in which plugins get them. */
class Collector {
  readonly messages: JsonObject[] = [];
  readonly #splitText: SplitText | undefined;

  constructor(splitText?: SplitText) {
    this.#splitText = splitText;
  }

  node(value: JsonObject, shape: Shape, owner?: JsonObject): Rebuild<JsonObject> {
    const content = this.#content(value, shape, owner);
    const frame = this.frame(value, shape);
    return (messages) => ({ ...contentOf(content(messages), shape), ...frame(messages) });
  }

  /** All of a value but its own content. */
  frame(value: JsonObject, shape: Shape): Rebuild<JsonObject> {
    const members = Object.entries(value).flatMap(([key, member]): [string, Rebuild<unknown>][] => {
      const field = shape.fields.get(foldedKey(key));
      if (isContent(field, member)) return [];
      return [[key, field?.type === 'child' ? this.#child(member, field.shape, value) : () => member]];
    });
    return (messages) => Object.fromEntries(members.map(([key, rebuild]) => [key, rebuild(messages)]));
  }

  requireAll(messages: readonly unknown[]): void {
    if (messages.length !== this.messages.length)
      throw new UnusableEditError('it added or removed a message.');
  }

  #child(value: unknown, shape: Shape, owner: JsonObject): Rebuild<unknown> {
    if (isJsonObject(value)) return this.node(value, shape, owner);
    if (!Array.isArray(value)) return () => value;
    const items = value.map((item) => this.#child(item, shape, owner));
    return (messages) => items.map((rebuild) => rebuild(messages));
  }

  #content(value: JsonObject, shape: Shape, owner: JsonObject | undefined): Rebuild<JsonObject> {
    const content = contentOf(value, shape);
    if (shape === MESSAGE) return this.#add(content);
    if (shape === ARTIFACT) return this.#artifact(value, content, owner?.append === true);
    if (Object.keys(content).length === 0) return () => content;

    const carrier = this.#add({ role: 'agent', parts: [{ data: content }] });
    return (messages) => {
      const { parts } = carrier(messages);
      return asObject(asObject(Array.isArray(parts) && parts[0]).data);
    };
  }

  #artifact(artifact: JsonObject, content: JsonObject, isAppended: boolean): Rebuild<JsonObject> {
    const shown = this.#add({ role: 'agent', ...content });
    const edited: Rebuild<JsonObject> = (messages) => {
      const { role: _role, ...rest } = shown(messages);
      return 'role' in content ? shown(messages) : rest;
    };
    const splitText = this.#splitText?.across(artifact, isAppended);
    if (!splitText) return edited;

    const joined = this.#add({ role: 'agent', parts: splitText.parts });
    return (messages) => {
      const parts = splitText.mend(edited(messages).parts, joined(messages).parts);
      if (!parts) throw new UnusableEditError('it removed or moved the parts of a text that came in pieces.');
      return { ...edited(messages), parts };
    };
  }

  #add(message: JsonObject): Rebuild<JsonObject> {
    const index = this.messages.push(message) - 1;
    return (messages) => asObject(messages[index]);
  }
}

export function viewOfRequest(params: JsonObject): RequestView {
  const collector = new Collector();
  const frame = collector.frame(params, PARAMS);
  return {
    messages: collector.messages,
    parameters: contentOf(params, PARAMS),
    join(messages, parameters) {
      collector.requireAll(messages);
      return { ...contentOf(parameters, PARAMS), ...frame(messages) };
    },
  };
}

export function viewOfResult(result: JsonObject, shape: Shape, splitText: SplitText): ResultView {
  const collector = new Collector(splitText);
  const rebuild = collector.node(result, shape);
  return {
    messages: collector.messages,
    join(messages) {
      if (messages === collector.messages) return result;
      collector.requireAll(messages);
      return rebuild(messages);
    },
  };
}

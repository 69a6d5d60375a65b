import { isJsonObject, isRawNumber, type JsonObject, type RawNumber } from '../../../util/json.ts';
import { blobsOf, isProtocolString, roleOfField, textInBase64, type HeldText, type Role } from './content.ts';
import { KeyNames } from './json-keys.ts';
import { neighboursOf } from './neighbours.ts';
import type { Members, Place } from './place.ts';
import { STEP_LENGTH, type Steps, type Task } from './steps.ts';

export type { Place };

/** Nothing leaves a string as it is. For a long one, a visitor can return the steps that give its edit. */
export type Edit = string | undefined | void | Steps<string | undefined>;

export interface Visitor {
  /** Sees each string, in document order. What it returns replaces the string. */
  text(text: string, place: Place): Edit;
  /** Sees each map key that the protocol does not define, before its value. What it returns renames it. */
  key?(key: string, place: Place): Edit;
  /** Sees each string before `text` does. A number that it returns takes the string's place. */
  asNumber?(text: string, place: Place): number | RawNumber | undefined;
  /** Sees each number. A string that it returns takes the number's place. */
  number?(value: number | RawNumber, place: Place): string | undefined;
  /** Sees each map and list before its members. */
  container?(size: number, place: Place): void;
}

/** A map or list that is being walked. */
interface Frame {
  parent: Frame | undefined;
  /** Undefined for the payload itself, whose fields are the roots. */
  place: Place | undefined;
  role: Role;
  source: Members;
  /** Undefined for a list. */
  keys: readonly string[] | undefined;
  size: number;
  next: number;
  /** Both are made on the first change. */
  edited: Members | undefined;
  editedKeys: string[] | undefined;
}

/** The fields of a payload that are walked, and the role of each. */
export interface Roots {
  fields: readonly string[];
  roles: readonly Role[];
}

/** Visiting a member takes about as long as reading this many code units of a hostile text. */
const MEMBER_LENGTH = 8;
/** And looking for values that go on in its neighbours, this many and their own length. */
const SEAM_LENGTH = 512;

/** Visits the strings in some fields of a payload. It keeps its own stack, so any depth will do. */
export class Walk implements Task {
  readonly #visitor: Visitor;
  readonly #roles: readonly Role[];
  #frame: Frame;
  /** The rest of the visit of one member. */
  #unfinished: Steps<void> | undefined;
  #readInStep = 0;
  #toolResult: unknown;
  #blobs: Map<string, JsonObject> | undefined;

  constructor(payload: JsonObject, { fields, roles }: Roots, visitor: Visitor) {
    this.#visitor = visitor;
    this.#roles = roles;
    this.#frame = frameOf(undefined, undefined, 'data', payload, fields);
  }

  /** At the end: the payload with the visitor's edits, if there were any. Only what leads to one is copied. */
  get edited(): JsonObject | undefined {
    return this.#frame.edited;
  }

  advance(): boolean {
    this.#readInStep = 0;
    while (this.#readInStep < STEP_LENGTH) {
      const frame = this.#frame;
      if (this.#unfinished) {
        if (!this.#unfinished.next().done) return false;
        this.#unfinished = undefined;
      } else if (frame.next < frame.size) {
        this.#unfinished = this.#visitNext(frame);
      } else if (frame.parent) {
        const result = close(frame);
        if (result !== frame.source) replaceCurrent(frame.parent, result);
        this.#frame = frame.parent;
      } else {
        return true;
      }
    }
    return false;
  }

  toEnd(): this {
    while (!this.advance());
    return this;
  }

  #visitNext(frame: Frame): Steps<void> | undefined {
    const index = frame.next++;
    const { source, keys, role, place: parent } = frame;
    const key = keys?.[index];
    const value = key === undefined ? source[index] : source[key];
    const place: Place = { parent, key: key ?? index, depth: parent ? parent.depth + 1 : 0, owner: source };
    this.#readInStep += MEMBER_LENGTH;

    if (!parent) return this.#visitValue(frame, value, place, this.#roles[index] ?? 'data');
    if (key === undefined) return this.#visitValue(frame, value, place, role);
    const field = role === 'data' ? undefined : roleOfField(role, source, key);
    if (field)
      return this.#visitValue(frame, value, key === 'text' ? this.#withNeighbours(place) : place, field);

    this.#readInStep += key.length;
    const edit = this.#visitor.key?.(key, place);
    if (typeof edit === 'object') return this.#finishKey(frame, edit, value, place);
    if (edit !== undefined) renameCurrent(frame, edit);
    return this.#visitValue(frame, value, place, 'data');
  }

  #withNeighbours(place: Place): Place {
    const neighbours = neighboursOf(place);
    if (!neighbours) return place;
    this.#readInStep += SEAM_LENGTH + neighbours.before.length + neighbours.after.length;
    return { ...place, neighbours };
  }

  /** A tool may repeat its content items in `structuredContent`. A blob there gets what the item's own gets. */
  #ownerOfBlob(value: string, { key }: Place): JsonObject | undefined {
    if ((key !== 'blob' && key !== 'data') || this.#toolResult === undefined) return undefined;
    return (this.#blobs ??= blobsOf(this.#toolResult)).get(value);
  }

  *#finishKey(frame: Frame, steps: Steps<string | undefined>, value: unknown, place: Place): Steps<void> {
    const edit = yield* steps;
    if (edit !== undefined) renameCurrent(frame, edit);
    yield* this.#visitValue(frame, value, place, 'data') ?? [];
  }

  #visitValue(frame: Frame, value: unknown, place: Place, role: Role): Steps<void> | undefined {
    if (typeof value === 'string') {
      this.#readInStep += value.length;
      const owner = role === 'base64' ? frame.source : this.#ownerOfBlob(value, place);
      if (!owner) return isProtocolString(role, value) ? undefined : this.#visitText(frame, value, place);
      const held = textInBase64(value, owner);
      return held && this.#visitText(frame, held.text, place, held);
    }
    if (Array.isArray(value) || isJsonObject(value)) {
      const keys = Array.isArray(value) ? undefined : Object.keys(value);
      if (role === 'toolResult') this.#toolResult ??= value;
      this.#frame = frameOf(frame, place, role, value, keys);
      this.#visitor.container?.(this.#frame.size, place);
    } else if (this.#visitor.number && (typeof value === 'number' || isRawNumber(value))) {
      const edit = this.#visitor.number(value, place);
      if (edit !== undefined) replaceCurrent(frame, edit);
    }
    return undefined;
  }

  #visitText(frame: Frame, text: string, place: Place, held?: HeldText): Steps<void> | undefined {
    const number = held ? undefined : this.#visitor.asNumber?.(text, place);
    if (number !== undefined) {
      replaceCurrent(frame, number);
      return undefined;
    }
    const edit = this.#visitor.text(text, place);
    if (typeof edit === 'object') return finishText(frame, text, edit, held);
    if (edit !== undefined) editCurrent(frame, text, edit, held);
    return undefined;
  }
}

/** Returns a JSON value with the visitor's edits. With no edit, the result is `value` itself. */
export function walkStrings(value: unknown, visitor: Visitor, name = '', role: Role = 'data'): unknown {
  const { edited } = new Walk({ [name]: value }, { fields: [name], roles: [role] }, visitor).toEnd();
  return edited ? edited[name] : value;
}

/** For example `result.content[0].text`. It costs as much as the place is deep. */
export function pathOf(place: Place, spell = (key: string): string => key): string {
  const steps: string[] = [];
  for (let at: Place | undefined = place; at; at = at.parent) {
    steps.push(typeof at.key === 'number' ? `[${at.key}]` : `.${spell(at.key)}`);
  }
  const path = steps.toReversed().join('');
  // A root without a name leaves a second dot.
  return path.replace(/^\.{1,2}/, '');
}

/** The nearest map key: a list's items go by the key of the list. Undefined at the root. */
export function labelOf(place: Place): string | undefined {
  const { parent, key } = place;
  if (!parent) return undefined;
  if (typeof key === 'string') return key;
  return parent.parent && typeof parent.key === 'string' ? parent.key : undefined;
}

function frameOf(
  parent: Frame | undefined,
  place: Place | undefined,
  role: Role,
  value: JsonObject | unknown[],
  keys: readonly string[] | undefined,
): Frame {
  const { length: size } = keys ?? (value as unknown[]);
  const source = value as Members;
  return { parent, place, role, source, keys, size, next: 0, edited: undefined, editedKeys: undefined };
}

function* finishText(
  frame: Frame,
  text: string,
  steps: Steps<string | undefined>,
  held?: HeldText,
): Steps<void> {
  const edit = yield* steps;
  if (edit !== undefined) editCurrent(frame, text, edit, held);
}

function editCurrent(frame: Frame, text: string, edit: string, held: HeldText | undefined): void {
  if (edit !== text) replaceCurrent(frame, held ? held.encode(edit) : edit);
}

function renameCurrent(frame: Frame, name: string): void {
  const index = frame.next - 1;
  const { keys = [] } = frame;
  if (name !== keys[index]) (frame.editedKeys ??= [...keys])[index] = name;
}

function replaceCurrent(frame: Frame, value: unknown): void {
  const index = frame.next - 1;
  const { source, keys } = frame;
  // A spread makes `__proto__` an own key, and assigning to an own key is safe.
  frame.edited ??= Array.isArray(source) ? (source.slice() as unknown as Members) : { ...source };
  frame.edited[keys?.[index] ?? index] = value;
}

function close({ source, keys, edited = source, editedKeys }: Frame): unknown {
  if (!keys || !editedKeys) return edited;
  const names = distinct(editedKeys, keys);
  // Unlike assignment, fromEntries makes `__proto__` an ordinary key.
  return Object.fromEntries(keys.map((key, index) => [names[index], edited[key]]));
}

/** Numbers the renamed keys that collide, so that masking two keys alike loses neither value. */
function distinct(names: string[], originals: readonly string[]): string[] {
  const taken = new KeyNames(names.filter((name, index) => name === originals[index]));
  return names.map((name, index) => (name === originals[index] ? name : name + taken.take(name)));
}

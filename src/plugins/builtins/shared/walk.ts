import { isJsonObject } from '../../../api/json.ts';
import { editBase64, isProtocolString, roleOfField, type Role } from './content.ts';

/** Where a value sits. The root has no parent, and its key is the name that the walk was given. */
export interface Place {
  readonly parent: Place | undefined;
  readonly key: string | number;
  /** 0 for the root. */
  readonly depth: number;
}

export interface Visitor {
  /** Sees each string, in document order. What it returns replaces the string. */
  text(text: string, place: Place): string | undefined | void;
  /** Sees each map key that the protocol does not define, before its value. What it returns renames it. */
  key?(key: string, place: Place): string | undefined | void;
  /** Sees each map and list before its members. */
  container?(size: number, place: Place): void;
}

/** A map by its keys, or a list by its indexes. */
type Members = Record<string | number, unknown>;

/** A map or list that is being walked. */
interface Frame {
  place: Place;
  role: Role;
  source: Members;
  /** Undefined for a list. */
  keys: string[] | undefined;
  size: number;
  next: number;
  /** Both are made on the first change. */
  edited: Members | undefined;
  editedKeys: string[] | undefined;
}

/**
 * Visits the strings of a JSON value, and returns the value with the visitor's edits. Only what leads to an
 * edit is copied, so with no edit the result is `value` itself. It keeps its own stack, so any depth will do.
 */
export function walkStrings(value: unknown, visitor: Visitor, name = '', role: Role = 'data'): unknown {
  const root: Place = { parent: undefined, key: name, depth: 0 };
  if (typeof value === 'string') return visitor.text(value, root) ?? value;

  const ancestors: Frame[] = [];
  let frame = open(value, root, role, visitor);
  while (frame) {
    if (frame.next < frame.size) {
      const child = step(frame, visitor);
      if (child) {
        ancestors.push(frame);
        frame = child;
      }
      continue;
    }
    const result = close(frame);
    const isEdited = result !== frame.source;
    frame = ancestors.pop();
    if (!frame) return result;
    if (isEdited) replaceCurrent(frame, result);
  }
  return value;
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

function open(value: unknown, place: Place, role: Role, visitor: Visitor): Frame | undefined {
  if (!Array.isArray(value) && !isJsonObject(value)) return undefined;
  const keys = Array.isArray(value) ? undefined : Object.keys(value);
  const size = (keys ?? (value as unknown[])).length;
  visitor.container?.(size, place);
  return {
    place,
    role,
    source: value as Members,
    keys,
    size,
    next: 0,
    edited: undefined,
    editedKeys: undefined,
  };
}

/** Visits the frame's next member, and returns a frame for it if it has members of its own. */
function step(frame: Frame, visitor: Visitor): Frame | undefined {
  const index = frame.next++;
  const { source, keys } = frame;
  const key = keys?.[index];
  const value = key === undefined ? source[index] : source[key];
  const place: Place = { parent: frame.place, key: key ?? index, depth: frame.place.depth + 1 };

  let role = frame.role;
  if (keys && key !== undefined) {
    const field = role === 'data' ? undefined : roleOfField(role, source, key);
    const renamed = field ? key : (visitor.key?.(key, place) ?? key);
    if (renamed !== key) (frame.editedKeys ??= [...keys])[index] = renamed;
    role = field ?? 'data';
  }

  if (typeof value !== 'string') return open(value, place, role, visitor);
  if (role === 'base64') {
    const edited = editBase64(value, source, (text) => visitor.text(text, place) ?? text);
    if (edited !== value) replaceCurrent(frame, edited);
  } else if (!isProtocolString(role, value)) {
    const edited = visitor.text(value, place) ?? value;
    if (edited !== value) replaceCurrent(frame, edited);
  }
  return undefined;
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
function distinct(names: string[], originals: string[]): string[] {
  const taken = new Set(names.filter((name, index) => name === originals[index]));
  let serial = 1;
  return names.map((name, index) => {
    if (name === originals[index]) return name;
    let free = name;
    while (taken.has(free)) free = `${name} (${++serial})`;
    taken.add(free);
    return free;
  });
}

// The one step of a recursive edit of a JSON value: the caller's `edit` decides where to go deeper.
import { isJsonObject, type JsonObject } from './json.ts';

/** What an edit returns to leave a member out. */
export const OMIT = Symbol('omit');

/** Gives what takes a member's place. An item of a list has no key. */
type Edit = (member: unknown, key?: string) => unknown;

/** A map or list with each member edited. A scalar, or a value in which nothing changed, is returned itself. */
export function mapMembers(value: unknown, edit: Edit): unknown {
  if (Array.isArray(value)) return mapList(value, edit);
  return isJsonObject(value) ? mapObject(value, edit) : value;
}

/** Like `mapMembers`, but a map or list is always a new one. */
export function copyMembers(value: unknown, edit: Edit): unknown {
  if (Array.isArray(value)) return mapList(value, edit, []);
  return isJsonObject(value) ? mapObject(value, edit, {}) : value;
}

function mapList(list: unknown[], edit: Edit, copy?: unknown[]): unknown[] {
  for (let index = 0; index < list.length; index++) {
    const edited = edit(list[index]);
    if (copy === undefined && Object.is(edited, list[index])) continue;
    copy ??= list.slice(0, index);
    if (edited !== OMIT) copy.push(edited);
  }
  return copy ?? list;
}

function mapObject(object: JsonObject, edit: Edit, copy?: JsonObject): JsonObject {
  const keys = Object.keys(object);
  for (const key of keys) {
    const member = object[key];
    const edited = edit(member, key);
    if (copy === undefined && Object.is(edited, member)) continue;
    if (copy === undefined) {
      copy = {};
      for (const earlier of keys.slice(0, keys.indexOf(key))) setMember(copy, earlier, object[earlier]);
    }
    if (edited !== OMIT) setMember(copy, key, edited);
  }
  return copy ?? object;
}

/** Assigning to `__proto__` would change the prototype, and lose the member. */
function setMember(object: JsonObject, key: string, value: unknown): void {
  if (key !== '__proto__') object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

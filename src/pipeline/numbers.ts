// A user's code sees every number as an ordinary one, and what it leaves alone keeps the digits that it came with.
import {
  isLongInteger,
  isPlainObject,
  isRawNumber,
  numberOf,
  type JsonObject,
  type RawNumber,
} from '../util/json.ts';
import { copyMembers, mapMembers } from '../util/members.ts';
import { copyJson } from './values.ts';

type Container = JsonObject | unknown[];
type Spelling = number | RawNumber;

/** A copy for a user's code. */
export function copyWithPlainNumbers<Value>(value: Value): Value {
  return copyJson(value, numberOf);
}

/** For a value that is copied later anyway. Only what leads to a raw number is copied here. */
export function withPlainNumbers<Value>(value: Value): Value {
  if (isRawNumber(value)) return numberOf(value) as Value;
  return isContainer(value) ? (mapMembers(value, withPlainNumbers) as Value) : value;
}

/** Gives each number that a plugin took from `original` its digits back, wherever the plugin has put it. */
export function withOriginalDigits<Value>(returned: Value, original: unknown): Value {
  if (!isContainer(returned) || !isContainer(original) || withPlainNumbers(original) === original)
    return returned;
  return new OriginalDigits(original).restore(returned, original, '') as Value;
}

function isContainer(value: unknown): value is Container {
  return Array.isArray(value) || isPlainObject(value);
}

function isNumber(value: unknown): value is Spelling {
  return typeof value === 'number' || isRawNumber(value);
}

/** Each member, with the name that it goes by. A list's items go by `listName`. */
function membersOf(container: Container, listName: string): [name: string, member: unknown][] {
  return Array.isArray(container) ? container.map((item) => [listName, item]) : Object.entries(container);
}

/** Equal for two scalars that look the same to a plugin, under the same name. */
function labelOf(name: string, scalar: unknown): string {
  const seen = isNumber(scalar) ? numberOf(scalar) : scalar;
  return `${name.length}:${name}:${typeof seen}:${String(seen)}`;
}

/** A map that forgets a key for good once it has been given two different values. */
class UniqueMap<Key, Value> {
  readonly #values = new Map<Key, Value | undefined>();

  add(key: Key, value: Value): void {
    const isUnique = !this.#values.has(key) || this.#values.get(key) === value;
    this.#values.set(key, isUnique ? value : undefined);
  }

  get(key: Key): Value | undefined {
    return this.#values.get(key);
  }
}

/**
 * Long ids can round to one double, so a number is looked for in the map or list that it came from, and only
 * then anywhere. If that leaves a doubt it stays rounded, rather than get the digits of its neighbour.
 */
class OriginalDigits {
  readonly #holderByLabel = new UniqueMap<string, Container>();
  readonly #digitsByLabel = new UniqueMap<string, string>();
  readonly #digitsByValue = new UniqueMap<number, string>();
  readonly #spellings = new Map<string | undefined, Spelling>();
  readonly #parents = new Map<Container | undefined, Container>();
  readonly #sources = new Map<Container, Container | undefined>();

  constructor(original: Container) {
    this.#index(original, '');
  }

  /** `atSamePlace` is what the original has where `returned` is. */
  restore(returned: Container, atSamePlace: unknown, name: string): Container {
    const fallback = isContainer(atSamePlace) ? atSamePlace : undefined;
    const source = mostVoted(this.#votesFor(returned), fallback);
    const restored = (member: unknown, before: unknown, memberName: string): unknown => {
      if (isContainer(member)) return this.restore(member, before, memberName);
      return isNumber(member) ? this.#spellingOf(member, before, memberName) : member;
    };

    if (Array.isArray(returned)) {
      const earlier = earlierItems(returned, Array.isArray(source) ? source : []);
      return returned.map((item, index) => restored(item, earlier[index], name));
    }
    const earlier = isPlainObject(source) ? source : {};
    return copyMembers(returned, (member, key = '') => restored(member, earlier[key], key)) as JsonObject;
  }

  #index(container: Container, listName: string): void {
    for (const [name, member] of membersOf(container, listName)) {
      if (isContainer(member)) {
        this.#parents.set(member, container);
        this.#index(member, name);
        continue;
      }
      this.#holderByLabel.add(labelOf(Array.isArray(container) ? '' : name, member), container);
      if (!isNumber(member)) continue;
      const digits = JSON.stringify(member);
      this.#spellings.set(digits, member);
      this.#digitsByLabel.add(labelOf(name, member), digits);
      this.#digitsByValue.add(numberOf(member), digits);
    }
  }

  /** Each member that only one map or list of the original has is a vote for that one as the source. */
  #votesFor(returned: Container): Map<Container | undefined, number> {
    const votes = new Map<Container | undefined, number>();
    for (const [name, member] of membersOf(returned, '')) {
      const holder = isContainer(member)
        ? this.#parents.get(this.#sourceOf(member))
        : this.#holderByLabel.get(labelOf(name, member));
      if (holder !== undefined) votes.set(holder, (votes.get(holder) ?? 0) + 1);
    }
    return votes;
  }

  #sourceOf(returned: Container): Container | undefined {
    if (!this.#sources.has(returned)) this.#sources.set(returned, mostVoted(this.#votesFor(returned)));
    return this.#sources.get(returned);
  }

  #spellingOf(returned: Spelling, before: unknown, name: string): Spelling {
    // A runtime with long integers, such as Python, means each digit.
    if (isLongInteger(returned)) return returned;
    const value = numberOf(returned);
    const original = isNumber(before) && numberOf(before) === value ? before : this.#elsewhere(value, name);
    return isRawNumber(original) ? original : returned;
  }

  #elsewhere(value: number, name: string): Spelling | undefined {
    // A plugin's own `limit: 5` must not become `5.0` because of another field: an upstream may want an integer.
    const underAnyName = Number.isSafeInteger(value) ? undefined : this.#digitsByValue.get(value);
    return this.#spellings.get(this.#digitsByLabel.get(labelOf(name, value)) ?? underAnyName);
  }
}

/** In a tie, `preferred` wins. */
function mostVoted(votes: Map<Container | undefined, number>, preferred?: Container): Container | undefined {
  let best = preferred;
  for (const [candidate, count] of votes) if (count > (votes.get(best) ?? 0)) best = candidate;
  return best;
}

/** For each returned item, the one that it was. Equal numbers are paired in order, unless one has come or gone. */
function earlierItems(returned: unknown[], original: unknown[]): unknown[] {
  const byValue = (list: unknown[]): Map<number, Spelling[]> => Map.groupBy(list.filter(isNumber), numberOf);
  const [before, after] = [byValue(original), byValue(returned)];
  const queues = new Map<number, Iterator<Spelling, undefined>>();
  for (const [value, spellings] of before) {
    if (spellings.length === after.get(value)?.length) queues.set(value, spellings.values());
  }
  return returned.map((item, index) => {
    if (isNumber(item)) return queues.get(numberOf(item))?.next().value;
    return returned.length === original.length ? original[index] : undefined;
  });
}

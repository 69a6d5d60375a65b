import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { formatPath } from '../../../util/problems.ts';
import type { Violation } from '../../../pipeline/plugin.ts';
import { editBase64 } from '../shared/content.ts';
import type { Config } from './config.ts';
import { cut, isNumber, lengthOf } from './text.ts';
import { tooDeep, tooLong, tooManyItems, tooManyTokens, tooShort } from './violations.ts';

const MAX_LOCATION_LENGTH = 256;

/**
 * Cuts one part of a result down to the limits, and notes the first limit that it broke. Each method returns
 * its argument itself when that fits.
 */
export class Trimmer {
  violation: Violation | undefined;
  /** How many values broke a limit, and how many characters they had. */
  offenders = 0;
  charactersSeen = 0;

  readonly #config: Config;
  readonly #path: (string | number)[] = [];
  #total = 0;

  constructor(config: Config) {
    this.#config = config;
  }

  /** Any JSON value. The recursion is bounded by `max_recursion_depth`. */
  value(value: unknown): unknown {
    if (typeof value === 'string') return this.#text(value);
    if (!Array.isArray(value) && !isJsonObject(value)) return value;

    const depth = this.#path.length;
    if (depth > this.#config.max_recursion_depth) {
      this.#note(tooDeep(depth, this.#config), 0);
      return Array.isArray(value) ? [] : {};
    }
    if (!Array.isArray(value)) return this.#map(value);
    return this.#list(value, (item, index) => this.#member(index, item));
  }

  /** MCP content items. Their names, URIs, images and audio are left as they are. */
  items(items: unknown[]): unknown[] {
    return this.#list(items, (item) => this.item(item));
  }

  /** A content item, or a resource's content. */
  item(item: unknown): unknown {
    if (!isJsonObject(item)) return this.value(item);
    const own = this.#body(item);
    if (!isJsonObject(item.resource)) return own;
    const resource = this.#body(item.resource);
    return resource === item.resource ? own : { ...own, resource };
  }

  #body(owner: JsonObject): JsonObject {
    const text = this.value(owner.text);
    const blob = typeof owner.blob === 'string' ? this.#blob(owner.blob, owner) : owner.blob;
    if (text === owner.text && blob === owner.blob) return owner;
    return { ...owner, ...(text !== owner.text && { text }), ...(blob !== owner.blob && { blob }) };
  }

  #blob(blob: string, owner: JsonObject): string {
    let isText = false;
    const edited = editBase64(blob, owner, (text) => {
      isText = true;
      return this.#text(text);
    });
    // Part of a binary file is of no use, so it goes whole or not at all.
    return isText || this.#spend(Buffer.byteLength(blob, 'base64')) ? edited : '';
  }

  #list<Item>(items: Item[], trim: (item: Item, index: number) => Item): Item[] {
    const { max_structure_size: maxSize } = this.#config;
    if (items.length > maxSize) this.#note(tooManyItems(items.length, this.#config), 0);
    const kept = items.slice(0, maxSize).map(trim);
    return items.length <= maxSize && kept.every((item, index) => item === items[index]) ? items : kept;
  }

  #map(map: JsonObject): JsonObject {
    const entries = Object.entries(map);
    const kept = this.#list<[string, unknown] | undefined>(entries, (entry) => {
      if (!entry || !this.#spend(entry[0].length)) return undefined;
      const value = this.#member(...entry);
      return value === entry[1] ? entry : [entry[0], value];
    });
    return kept === entries ? map : Object.fromEntries(kept.filter((entry) => entry !== undefined));
  }

  #member(key: string | number, value: unknown): unknown {
    this.#path.push(key);
    const trimmed = this.value(value);
    this.#path.pop();
    return trimmed;
  }

  #text(text: string): string {
    if (isNumber(text)) return text;
    const length = lengthOf(text);
    const limit = this.#limitFor(length);
    const wanted = limit ?? length;
    const room = this.#config.max_text_length - this.#total;
    if (wanted > room) this.#note(tooLong(this.#total + wanted, 'max_text_length', this.#config), length);

    this.#total += Math.min(wanted, room);
    if (limit === undefined && wanted <= room) return text;
    return cut(text, Math.min(wanted, room), this.#config);
  }

  /** Checks one string's own limits, and returns the length to cut it to if it is over them. */
  #limitFor(length: number): number | undefined {
    const config = this.#config;
    const tokens = Math.floor(length / config.chars_per_token);
    const byTokens = config.limit_mode === 'token';

    if (byTokens && config.max_tokens && tokens > config.max_tokens) {
      this.#note(tooManyTokens(length, tokens, config), length);
      return config.max_tokens * config.chars_per_token + lengthOf(config.ellipsis);
    }
    if (!byTokens && config.max_chars && length > config.max_chars) {
      this.#note(tooLong(length, 'max_chars', config), length);
      return config.max_chars;
    }
    const isShort = byTokens ? tokens < config.min_tokens : length < config.min_chars;
    if (isShort && config.strategy === 'block') this.#note(tooShort(length, tokens, config), length);
    return undefined;
  }

  /** Counts something that cannot be cut towards the total, if there is room for it. */
  #spend(length: number): boolean {
    const total = this.#total + length;
    if (total <= this.#config.max_text_length) this.#total = total;
    else this.#note(tooLong(total, 'max_text_length', this.#config), length);
    return this.#total === total;
  }

  #note(violation: Violation, length: number): void {
    this.offenders++;
    this.charactersSeen += length;
    if (this.violation) return;
    const location = formatPath(this.#path).slice(0, MAX_LOCATION_LENGTH);
    this.violation = location ? { ...violation, details: { ...violation.details, location } } : violation;
  }
}

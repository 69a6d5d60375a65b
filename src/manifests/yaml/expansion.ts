import { isAlias, isNode, isScalar, isSeq } from 'yaml';
import type { Alias, Document, Node, YAMLMap } from 'yaml';
import { FileError } from '../../util/decode.ts';
import { isJsonObject } from '../../util/json.ts';
import {
  ambiguityOfKey,
  ambiguityOfValue,
  keyText,
  SHADOWED_BY_MERGE,
  type Ambiguity,
} from './ambiguities.ts';
import { explainSyntaxError, MAX_DEPTH, TOO_DEEP } from './syntax.ts';

const MAX_ALIASED_VALUES = 500_000;
const MAX_ALIASED_CHARACTERS = 16 * 1024 * 1024;

function isMergeKey(key: unknown): boolean {
  return isScalar(key) && key.type === 'PLAIN' && key.value === '<<';
}

/**
 * Turns the parsed documents of one file into JSON values, in linear time. The parser's own conversion counts
 * aliases and not what they stand for, so it would let a few lines fill the memory.
 */
export class Expansion {
  readonly #text: string;
  readonly #lineAt: (offset: number) => number;
  readonly #anchors = new Map<string, Node>();
  /** An anchor's name can be used again, so an alias keeps what it first stood for. */
  readonly #targets = new Map<Alias, Node>();
  readonly #path: (string | number)[] = [];
  readonly #open = new Set<Node>();
  /** The outermost alias that is being expanded. */
  #alias: Alias | undefined;
  #aliasedValues = 0;
  #aliasedCharacters = 0;
  #ambiguities: Ambiguity[] = [];

  constructor(text: string, lineAt: (offset: number) => number) {
    this.#text = text;
    this.#lineAt = lineAt;
  }

  /** Throws a `FileError`. */
  expand({ errors: [error], contents }: Document): { value: unknown; ambiguities: Ambiguity[] } {
    if (error) throw new FileError(this.#lineAt(error.pos[0]), explainSyntaxError(error, this.#text));
    this.#anchors.clear();
    this.#ambiguities = [];
    return { value: this.#valueOf(contents), ambiguities: this.#ambiguities };
  }

  #valueOf(node: unknown): unknown {
    if (!isNode(node)) return null;
    if (isAlias(node)) return this.#follow(node);
    this.#meet(node);
    this.#note(ambiguityOfValue(node));
    if (isScalar(node)) return node.value;

    if (this.#open.size >= MAX_DEPTH) throw this.#errorAt(this.#alias ?? node, TOO_DEEP);
    this.#open.add(node);
    const value = isSeq(node)
      ? node.items.map((item, index) => this.#valueAt(index, item))
      : this.#mapOf(node);
    this.#open.delete(node);
    return value;
  }

  #valueAt(step: string | number, node: unknown): unknown {
    this.#path.push(step);
    const value = this.#valueOf(node);
    this.#path.pop();
    return value;
  }

  #mapOf({ items }: YAMLMap): unknown {
    const own = new Map<string, unknown>();
    const merged = new Map<string, unknown>();
    for (const pair of items) {
      if (isMergeKey(pair.key)) {
        for (const [name, value] of this.#entriesToMerge(pair.value)) {
          if (own.has(name)) this.#note({ message: SHADOWED_BY_MERGE }, name);
          merged.set(name, value);
        }
        continue;
      }
      const key = isAlias(pair.key) ? this.#targetOf(pair.key) : pair.key;
      if (isScalar(key)) this.#meet(key);
      const name = keyText(key);
      if (own.has(name))
        throw this.#errorAt(pair.key, 'This key is already in the map. Remove one of the two.');
      this.#note(ambiguityOfKey(key), name);
      own.set(name, this.#valueAt(name, pair.value));
    }
    // Unlike assignment, fromEntries makes `__proto__` an ordinary key.
    return Object.fromEntries(merged.size === 0 ? own : [...merged, ...own]);
  }

  /** Of several maps the first wins, so it comes last. */
  #entriesToMerge(node: unknown): [string, unknown][] {
    const sources = isSeq(node)
      ? node.items.map((item) => this.#valueOf(item))
      : [this.#valueOf(node)].flat();
    if (!sources.every(isJsonObject)) throw this.#errorAt(node, 'Only maps can be merged with <<.');
    return sources.toReversed().flatMap((source) => Object.entries(source));
  }

  #follow(alias: Alias): unknown {
    const target = this.#targetOf(alias);
    if (this.#open.has(target)) throw this.#errorAt(alias, 'This alias cannot be expanded: it holds itself.');
    const outer = this.#alias;
    this.#alias ??= alias;
    const value = this.#valueOf(target);
    this.#alias = outer;
    return value;
  }

  #targetOf(alias: Alias): Node {
    const target = this.#targets.get(alias) ?? this.#anchors.get(alias.source);
    if (target === undefined) {
      const advice = 'Set it earlier in this document, or put text that starts with * in quotes.';
      throw this.#errorAt(alias, `This is an alias, and it has no anchor. ${advice}`);
    }
    this.#targets.set(alias, target);
    return target;
  }

  /** Notes the anchor of a node that is read where it was written, and counts one that is read through an alias. */
  #meet(node: Node): void {
    if (this.#alias === undefined) {
      if (node.anchor !== undefined) this.#anchors.set(node.anchor, node);
      return;
    }
    this.#aliasedValues += 1;
    if (isScalar(node) && typeof node.value === 'string') this.#aliasedCharacters += node.value.length;
    if (this.#aliasedValues <= MAX_ALIASED_VALUES && this.#aliasedCharacters <= MAX_ALIASED_CHARACTERS)
      return;
    const limit = "A file's aliases may stand for 500,000 values and 16 MiB of text";
    throw this.#errorAt(
      this.#alias,
      `This alias cannot be expanded. ${limit}. Repeat less, or split the file.`,
    );
  }

  #note(finding: Omit<Ambiguity, 'path'> | undefined, ...below: string[]): void {
    if (finding !== undefined) this.#ambiguities.push({ ...finding, path: [...this.#path, ...below] });
  }

  #errorAt(node: unknown, message: string): FileError {
    return new FileError(this.#lineAt(isNode(node) ? (node.range?.[0] ?? 0) : 0), message);
  }
}

import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import { JsonError, parseJson } from '../../../mcp/json.ts';
import type { ShapeConfig } from './config.ts';
import { dropFields, everyAt, hasType, isDefined, pickFields } from './fields.ts';
import { parsePath, treeOf, type PathTree, type Segment } from './paths.ts';

const OPENS_AS_JSON = /^[[\s]*\{\s*"/;

interface Check {
  path: Segment[];
  test: (found: unknown) => boolean;
  /** Made from the config alone, so that it shows nothing of a refused result. */
  problem: string;
}

export interface Rules {
  pick: PathTree | undefined;
  drop: PathTree | undefined;
  checks: Check[];
  needsJson: boolean;
  otherText: ShapeConfig['other_text'];
  /** Whether `{ "result": value }` stands for the value, as it does for servers that wrap what is no object. */
  unwraps: boolean;
}

export function rulesOf({ pick, drop, require, types, other_text }: ShapeConfig): Rules {
  const segmentsOf = (path: string): Segment[] => parsePath(path) ?? [];
  const presences = require.map((path) => ({
    path: segmentsOf(path),
    test: isDefined,
    problem: `${path} is missing`,
  }));
  const typings = Object.entries(types).map(([path, type]) => ({
    path: segmentsOf(path),
    test: (found: unknown) => found === undefined || hasType(found, type),
    problem: `${path} is not of type ${type}`,
  }));
  const paths = [...(pick ?? []), ...drop, ...require, ...Object.keys(types)];
  return {
    pick: pick && treeOf(pick.map(segmentsOf)),
    drop: drop.length > 0 ? treeOf(drop.map(segmentsOf)) : undefined,
    checks: [...presences, ...typings],
    needsJson: require.length > 0,
    otherText: other_text,
    unwraps: paths.every((path) => segmentsOf(path)[0] !== 'result'),
  };
}

/** An error has a shape of its own, and its caller needs to read it. */
export function rulesForErrors(rules: Rules): Rules {
  return { ...rules, pick: undefined, checks: [], needsJson: false, otherText: 'keep' };
}

/** The shaping of one result. */
export class Shaping {
  readonly problems = new Set<string>();
  readonly #rules: Rules;
  #sawJson = false;

  constructor(rules: Rules) {
    this.#rules = rules;
  }

  /** Takes an MCP result or, from the library, any value. */
  result(result: unknown): unknown {
    const isMcp = isJsonObject(result) && (Array.isArray(result.content) || 'structuredContent' in result);
    const shaped = isMcp ? this.#mcpResult(result) : (this.#value(result) ?? null);
    if (this.#rules.needsJson && !this.#sawJson) this.problems.add('The result holds no JSON');
    return shaped;
  }

  #mcpResult(result: JsonObject): JsonObject {
    const { content, structuredContent } = result;
    const shaped = { ...result };
    if (Array.isArray(content)) shaped.content = content.map((block) => this.#block(block)).filter(isDefined);
    if (structuredContent !== undefined && structuredContent !== null) {
      shaped.structuredContent = this.#value(structuredContent) ?? {};
    }
    return shaped;
  }

  /** Undefined for a block that is dropped. */
  #block(block: unknown): unknown {
    if (!isJsonObject(block)) return block;
    if (block.type !== 'resource') return this.#withText(block);
    const resource = isJsonObject(block.resource) ? this.#withText(block.resource) : block.resource;
    return resource && { ...block, resource };
  }

  #withText(owner: JsonObject): JsonObject | undefined {
    if (typeof owner.text !== 'string') return owner;
    const text = this.#text(owner.text);
    return text === undefined ? undefined : { ...owner, text };
  }

  #text(text: string): string | undefined {
    const { pick, drop, otherText } = this.#rules;
    const document = parseDocument(text);
    if (document === undefined) {
      if (otherText === 'block') this.problems.add('The result holds text that is not JSON');
      // JSON that is cut short, or holds a NaN, still holds the fields that should not pass.
      if (otherText === 'keep' && (pick || drop) && OPENS_AS_JSON.test(text)) {
        this.problems.add('The result holds JSON that cannot be read');
      }
      return otherText === 'keep' ? text : undefined;
    }
    const shaped = this.#value(document);
    // Written anew even if nothing matched: a repeated key could hide a field from the parser.
    return pick || drop || otherText === 'drop' ? JSON.stringify(shaped) : text;
  }

  #value(value: unknown): unknown {
    const { pick, drop, checks, unwraps } = this.#rules;
    if (typeof value === 'string') return this.#text(value);
    if (unwraps && isWrapper(value)) return { result: this.#value(value.result) ?? null };

    this.#sawJson = true;
    for (const check of checks) if (!everyAt(value, check.path, check.test)) this.problems.add(check.problem);
    const picked = pick ? pickFields(value, [pick]) : value;
    return drop ? dropFields(picked, [drop]) : picked;
  }
}

function isWrapper(value: unknown): value is JsonObject {
  return isJsonObject(value) && Object.hasOwn(value, 'result') && Object.keys(value).length === 1;
}

/** The object or list that a text holds, with its numbers as they were written. */
function parseDocument(text: string): unknown {
  const trimmed = text.trim();
  if (!/^[{[]/.test(trimmed)) return undefined;
  try {
    return parseJson(trimmed, 'keepLast');
  } catch (error) {
    if (error instanceof JsonError) return undefined;
    throw error;
  }
}

import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { isJsonObject } from './json.ts';

export type FieldPath = readonly (string | number)[];

export interface Problem {
  path: FieldPath;
  /** Says what is wrong and what to write instead. */
  message: string;
  isUnknownField?: true;
}

export type Checked<Value> = { ok: true; value: Value } | { ok: false; problems: Problem[] };

/** `spec.upstreams[0].url` */
export function formatPath(path: FieldPath): string {
  const parts = path.map((part) => (typeof part === 'number' ? `[${part}]` : `.${part}`));
  return parts.join('').replace(/^\./, '');
}

const LONGEST_LIST = 16;

/** Advice for a name that is not one of `valid`: the nearest, or all of them if none is near. */
export function suggest(written: string, valid: readonly string[]): string {
  const simplify = (name: string): string => name.toLowerCase().replaceAll(/[-_]/g, '');
  const target = simplify(written.slice(0, 100));
  const gap = (name: string): number => distance(target, simplify(name));
  const [nearest] = valid.toSorted((a, b) => gap(a) - gap(b));
  if (nearest === undefined) return 'Remove it.';

  if (gap(nearest) <= Math.max(2, target.length / 3)) return `Did you mean "${nearest}"?`;
  const choices = valid.length > LONGEST_LIST ? '' : `Write one of: ${valid.join(', ')}. `;
  return `${choices}The nearest valid name is "${nearest}".`;
}

const TYPE_WORDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'a map',
  record: 'a map',
};

const SIZE_UNITS: Record<string, string> = { string: 'character', array: 'item' };

const BOOLEAN_FOR_TEXT =
  'Write text here: put the value in quotes. Without them, words such as no, on and y are true or false.';

function describeWrongType(expected: string, input: unknown): string {
  const wanted = TYPE_WORDS[expected] ?? expected;
  if (input === undefined) return `This field is required. Add it, as ${wanted}.`;
  if (input === null) return `This field is empty. Write ${wanted}, or remove it.`;
  if (expected === 'string' && typeof input === 'boolean') return BOOLEAN_FOR_TEXT;
  if (expected === 'string' && typeof input !== 'object') return 'Write text here: put the value in quotes.';
  if (typeof input === 'string') return `Write ${wanted} here, not text.`;
  return `Write ${wanted} here.`;
}

function describeBound(word: string, bound: number | bigint, origin: string): string {
  const unit = SIZE_UNITS[origin];
  if (unit === undefined) return `Write a number that is ${word} ${bound}.`;
  return `Write ${word} ${bound} ${unit}${bound === 1 ? '' : 's'}.`;
}

function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  switch (issue.code) {
    case 'invalid_type':
      return describeWrongType(issue.expected, issue.input);
    case 'invalid_value': {
      const valid = issue.values.map(String);
      if (typeof issue.input !== 'string') return `Write one of: ${valid.join(', ')}.`;
      return `"${issue.input.slice(0, 100)}" is not valid here. ${suggest(issue.input, valid)}`;
    }
    case 'too_small':
      return describeBound(issue.inclusive === false ? 'above' : 'at least', issue.minimum, issue.origin);
    case 'too_big':
      return describeBound(issue.inclusive === false ? 'below' : 'at most', issue.maximum, issue.origin);
    default:
      return undefined;
  }
}

/** zod leaves the key `__proto__` out of each map that it copies, and with it a rule or a setting. */
function lostKeyIn(input: unknown, output: unknown): FieldPath | undefined {
  if (input === output) return undefined;
  if (Array.isArray(input) && Array.isArray(output))
    return lostKeyAmong(input.entries(), (index) => output[index]);
  if (!isJsonObject(input) || !isJsonObject(output)) return undefined;
  if (Object.hasOwn(input, '__proto__') && !Object.hasOwn(output, '__proto__')) return ['__proto__'];
  return lostKeyAmong(Object.entries(input), (key) => output[key]);
}

function lostKeyAmong<Key extends string | number>(
  inputs: Iterable<[Key, unknown]>,
  outputAt: (key: Key) => unknown,
): FieldPath | undefined {
  for (const [key, input] of inputs) {
    const below = lostKeyIn(input, outputAt(key));
    if (below !== undefined) return [key, ...below];
  }
  return undefined;
}

/** Parses what a person wrote. Each problem is worded for them, and an unknown name gets the nearest valid one. */
export function check<Value>(schema: z.ZodType<Value>, input: unknown, at: FieldPath = []): Checked<Value> {
  // A finished issue no longer knows its schema, so note the valid keys while it does.
  const validKeys = new Map<readonly string[], string[]>();
  const result = schema.safeParse(input, {
    error: (issue) => {
      if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject) {
        validKeys.set(issue.keys, Object.keys(issue.inst.shape));
      }
      return describeIssue(issue);
    },
  });
  if (result.success) {
    const lost = lostKeyIn(input, result.data);
    if (lost === undefined) return { ok: true, value: result.data };
    const message = 'The name __proto__ cannot be used here. Rename it.';
    return { ok: false, problems: [{ path: [...at, ...lost], message }] };
  }

  const problems = result.error.issues.flatMap((issue): Problem[] => {
    const path = [...at, ...issue.path.filter((part) => typeof part !== 'symbol')];
    if (issue.code === 'invalid_key') return [{ path, message: issue.issues[0]?.message ?? issue.message }];
    if (issue.code !== 'unrecognized_keys') return [{ path, message: issue.message }];
    return issue.keys.map((key) => ({
      path: [...path, key],
      isUnknownField: true,
      message: `Unknown field "${key}". ${suggest(key, validKeys.get(issue.keys) ?? [])}`,
    }));
  });
  return { ok: false, problems };
}

/** `spec.upstreams[0].url: Write text here.` */
export function formatProblem({ path, message }: Problem): string {
  return path.length === 0 ? message : `${formatPath(path)}: ${message}`;
}

const MOST_LISTED = 10;

/** For a status, which has room for the first few and a count of the rest. */
export function formatFirstProblems(problems: readonly Problem[]): string[] {
  const lines = problems.slice(0, MOST_LISTED).map(formatProblem);
  return problems.length > MOST_LISTED ? [...lines, `And ${problems.length - MOST_LISTED} more.`] : lines;
}

/** Throws with every problem, each under its field. */
export function parseOrExplain<Value>(schema: z.ZodType<Value>, input: unknown, at: FieldPath): Value {
  const parsed = check(schema, input, at);
  if (parsed.ok) return parsed.value;
  throw new Error(parsed.problems.map(formatProblem).join(' '));
}

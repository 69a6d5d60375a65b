import { RE2JS, RE2JSSyntaxException } from 're2js';
import { z } from 'zod';
import { wordCharacter, type Dialect } from './pattern/classes.ts';
import { PatternError } from './pattern/errors.ts';
import { Search, searchable, type Assertions } from './pattern/search.ts';
import { parseTemplate } from './pattern/template.ts';
import { translate } from './pattern/translate.ts';
import type { Span } from './spans.ts';

export { PatternOverrunError } from './pattern/errors.ts';

export interface PatternOptions {
  /** The syntax that the pattern is written in. */
  dialect: Dialect;
  ignoreCase?: boolean;
}

const MAX_SOURCE_LENGTH = 4096;
/** Matching costs up to this many steps for each character. */
const MAX_PROGRAM_SIZE = 10_000;

/** A user's regular expression. Nothing that it does takes more than linear time in the text. */
export class Pattern {
  readonly source: string;
  /** Runs on the engine's fast automaton, and rules out most texts. */
  readonly #screen: RE2JS;
  readonly #screenIsExact: boolean;
  readonly #engine: RE2JS;
  readonly #assertions: Assertions;

  /** Throws a `PatternError` if the pattern cannot be used. */
  constructor(source: string, { dialect, ignoreCase = false }: PatternOptions) {
    const { exact, loose, boundaries, endsBeforeNewline } = translate(source, dialect);
    this.source = source;
    this.#screen = compile(loose, ignoreCase);
    this.#screenIsExact = loose === exact;
    this.#engine = compile(searchable(exact), ignoreCase);
    this.#assertions = { wordCharacter: wordCharacter(boundaries), endsBeforeNewline };
  }

  /** Whether it matches anywhere in the text. */
  test(text: string): boolean {
    if (!this.#screen.test(text)) return false;
    return this.#screenIsExact || new Search(this.#engine, text, this.#assertions).next(0) !== undefined;
  }

  /** Every match, from the left. Throws a `PatternOverrunError` rather than take more than linear time. */
  findAll(text: string): Span[] {
    return this.#matches(text).map(([start = 0, end = 0]) => ({ start, end }));
  }

  /**
   * A function that replaces every match, and may throw as `findAll` does. The template is Python's:
   * `\1` and `\g<name>` insert groups. Throws a `PatternError` if the template cannot be used.
   */
  replacer(template: string): (text: string) => string {
    const pieces = parseTemplate(template, this.#screen.groupCount(), this.#screen.namedGroups());
    return (text) => {
      let result = '';
      let copied = 0;
      for (const groups of this.#matches(text)) {
        result += text.slice(copied, groups[0]);
        for (const piece of pieces)
          result += typeof piece === 'string' ? piece : groupOf(text, groups, piece);
        copied = groups[1] ?? copied;
      }
      return result + text.slice(copied);
    };
  }

  #matches(text: string): number[][] {
    const matches: number[][] = [];
    if (!this.#screen.test(text)) return matches;

    const search = new Search(this.#engine, text, this.#assertions);
    for (let from = 0; from <= text.length;) {
      const groups = search.next(from);
      if (!groups) break;
      matches.push(groups);
      const [start = 0, end = 0] = groups;
      const width = (text.codePointAt(end) ?? 0) > 0xffff ? 2 : 1;
      from = end > start ? end : end + width;
    }
    return matches;
  }
}

/** A config value that is a pattern. It stays a string: build a `Pattern` from it with the same options. */
export function patternSchema(options: PatternOptions): z.ZodString {
  return z
    .string()
    .max(MAX_SOURCE_LENGTH, { abort: true })
    .superRefine((source, context) => {
      const message = patternProblem(() => new Pattern(source, options));
      if (message) context.addIssue({ code: 'custom', message });
    });
}

/** The message of the `PatternError` that `build` throws, if it throws one. */
export function patternProblem(build: () => unknown): string | undefined {
  try {
    build();
    return undefined;
  } catch (error) {
    if (error instanceof PatternError) return error.message;
    throw error;
  }
}

function compile(source: string, ignoreCase: boolean): RE2JS {
  let engine: RE2JS;
  try {
    engine = RE2JS.compile(source, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
  } catch (error) {
    if (!(error instanceof RE2JSSyntaxException)) throw error;
    const problem = error.getDescription();
    const hint = problem.includes('repeat count') ? ' (the most is 1000)' : '';
    throw new PatternError(`Not a valid regular expression: ${problem}${hint}.`, { cause: error });
  }
  if (engine.programSize() <= MAX_PROGRAM_SIZE) return engine;
  throw new PatternError('The pattern is too large. Lower its repeat counts, or split it in two.');
}

function groupOf(text: string, groups: number[], number: number): string {
  const start = groups[2 * number] ?? -1;
  return start < 0 ? '' : text.slice(start, groups[2 * number + 1]);
}

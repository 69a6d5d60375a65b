import type { Environment } from '../api/fields/pipeline-settings.ts';

type Value = string | number | boolean | undefined;

export interface Evaluated {
  text: string;
  /** The variables that the expression names, in order. */
  variables: string[];
  /** No variable was set and there is no default, so the text is empty. */
  isUnset: boolean;
}

const TOKEN = /\s*("[^"]*"|'[^']*'|-?\d+(?:\.\d+)?|\w+|\S)/g;

const CONSTANTS = new Map<string, Value>([
  ['true', true],
  ['false', false],
  ['none', undefined],
]);

const asText = (value: Value): string => String(value ?? '');
const orDefault = (value: Value, [fallback = '', alsoIfEmpty]: Value[]): Value =>
  value === undefined || (alsoIfEmpty && !value) ? fallback : value;
const asNumber = (value: Value, [fallback = 0]: Value[]): number =>
  asText(value).trim() === '' || Number.isNaN(Number(value)) ? Number(fallback) : Number(value);

const FILTERS = new Map<string, (value: Value, args: Value[]) => Value>([
  ['default', orDefault],
  ['d', orDefault],
  ['lower', (value) => asText(value).toLowerCase()],
  ['upper', (value) => asText(value).toUpperCase()],
  ['trim', (value) => asText(value).trim()],
  ['int', (value, args) => Math.trunc(asNumber(value, args))],
  ['float', asNumber],
  ['string', asText],
  ['safe', (value) => value],
]);

/** Evaluates what stands between `{{` and `}}`: the part of Jinja that reads the environment. Else it throws. */
export function evaluateTemplate(expression: string, env: Environment): Evaluated {
  return new Evaluation(expression, env).whole();
}

class Evaluation {
  readonly #tokens: string[];
  readonly #env: Environment;
  readonly #variables: string[] = [];

  constructor(expression: string, env: Environment) {
    this.#tokens = [...expression.matchAll(TOKEN)].map(([, token = '']) => token);
    this.#env = env;
  }

  whole(): Evaluated {
    const value = this.#either();
    if (this.#tokens.length > 0) throw unsupported();
    return { text: asText(value), variables: this.#variables, isUnset: value === undefined };
  }

  #either(): Value {
    let value = this.#joined();
    while (this.#takes('or')) {
      const other = this.#joined();
      value ||= other;
    }
    return value;
  }

  #joined(): Value {
    let value = this.#filtered();
    while (this.#takes('~')) value = asText(value) + asText(this.#filtered());
    return value;
  }

  #filtered(): Value {
    let value = this.#single();
    while (this.#takes('|')) {
      const filter = FILTERS.get(this.#tokens.shift() ?? '');
      if (filter === undefined) throw unsupported();
      value = filter(value, this.#takes('(') ? this.#listUntil(')') : []);
    }
    return value;
  }

  #single(): Value {
    const token = this.#tokens.shift() ?? '';
    if (token === 'env') return this.#variable();
    if (token === '(') return this.#listUntil(')')[0];
    if (/^["']./s.test(token)) return token.slice(1, -1);
    if (/^-?\d+(\.\d+)?$/.test(token)) return Number(token);
    if (CONSTANTS.has(token.toLowerCase())) return CONSTANTS.get(token.toLowerCase());
    throw unsupported();
  }

  #variable(): Value {
    if (this.#takes('[')) return this.#read(this.#listUntil(']')[0]);
    if (!this.#takes('.')) throw unsupported();
    const name = this.#tokens.shift();
    if (name !== 'get' || !this.#takes('(')) return this.#read(name);
    const [key, fallback] = this.#listUntil(')');
    return this.#read(key) ?? fallback;
  }

  #read(name: Value): Value {
    if (typeof name !== 'string') throw unsupported();
    this.#variables.push(name);
    return Object.hasOwn(this.#env, name) ? this.#env[name] : undefined;
  }

  #listUntil(closer: string): Value[] {
    const values: Value[] = [];
    while (!this.#takes(closer)) {
      if (values.length > 0 && !this.#takes(',')) throw unsupported();
      values.push(this.#either());
    }
    return values;
  }

  #takes(token: string): boolean {
    if (this.#tokens[0] !== token) return false;
    this.#tokens.shift();
    return true;
  }
}

function unsupported(): Error {
  const filters = [...FILTERS.keys()].join(', ');
  return new Error(
    `Write env.NAME, env.get("NAME", "fallback"), "or", "~", or one of the filters ${filters}.`,
  );
}

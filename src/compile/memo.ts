import { contentHash } from '../util/hash.ts';
import { isJsonObject } from '../util/json.ts';
import type { CompileInput } from './scope.ts';

/** One call of a look-up of the compiler's input, such as `secrets`, and what it gave. */
interface Read {
  lookup: string;
  args: unknown[];
  result: unknown;
}

interface Remembered {
  reads: Read[];
  value: unknown;
}

type Lookup = (...args: unknown[]) => unknown;

function lookupsOf(input: CompileInput): Map<string, Lookup> {
  const functions = Object.entries(input).filter(
    (entry): entry is [string, Lookup] => typeof entry[1] === 'function',
  );
  return new Map(functions);
}

function isShallowEqual(a: unknown, b: unknown): boolean {
  if (!isJsonObject(a) || !isJsonObject(b)) return a === b;
  return Object.keys({ ...a, ...b }).every((key) => a[key] === b[key]);
}

/**
 * Carries compiled Plugins and Tenants from one compile to the next, so that a change costs little more with
 * thousands of them. It notes what each looked up, and uses a result only while those answers stay the same.
 */
export class CompileMemo {
  #ground = '';
  #lookups = new Map<string, Lookup>();
  #earlier = new Map<string, Remembered>();
  #present = new Map<string, Remembered>();

  /** Starts a compile. What was not used in the last one is forgotten, and everything if the Gateway has changed. */
  begin(input: CompileInput, gatewaySpec: unknown): void {
    const {
      gateway: _,
      members: _members,
      histories: _histories,
      now: _now,
      memo: _memo,
      ...settings
    } = input;
    const ground = contentHash([settings, gatewaySpec]);
    this.#earlier = ground === this.#ground ? this.#present : new Map<string, Remembered>();
    this.#present = new Map();
    this.#ground = ground;
    this.#lookups = lookupsOf(input);
  }

  /** `key` has to cover all that `make` depends on, apart from the input. */
  get<Value>(
    key: string,
    input: CompileInput,
    isUsable: (value: Value) => boolean,
    make: (input: CompileInput) => Value,
  ): Value {
    const earlier = this.#earlier.get(key);
    const isCurrent = earlier?.reads.every(({ lookup, args, result }) =>
      isShallowEqual(this.#lookups.get(lookup)?.(...args), result),
    );
    const remembered =
      earlier && isCurrent && isUsable(earlier.value as Value) ? earlier : this.#makeNoting(input, make);
    this.#present.set(key, remembered);
    return remembered.value as Value;
  }

  #makeNoting(input: CompileInput, make: (input: CompileInput) => unknown): Remembered {
    const reads: Read[] = [];
    const noting = [...this.#lookups].map(([lookup, look]): [string, Lookup] => [
      lookup,
      (...args) => {
        const result = look(...args);
        reads.push({ lookup, args, result });
        return result;
      },
    ]);
    return { value: make({ ...input, ...Object.fromEntries(noting) }), reads };
  }
}

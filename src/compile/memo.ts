import { contentHash } from '../util/hash.ts';
import { isJsonObject } from '../util/json.ts';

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

/** These differ from one compile to the next, and a change in them makes no other result stale. */
const CHANGING_INPUTS = new Set(['gateway', 'members', 'histories', 'now', 'memo']);

type Lookup = (...args: unknown[]) => unknown;

function lookupsOf(input: object): Map<string, Lookup> {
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
  #settingsHash = '';
  #lookups = new Map<string, Lookup>();
  #earlier = new Map<string, Remembered>();
  #present = new Map<string, Remembered>();

  /** Starts a compile. What was not used in the last one is forgotten, and everything if the Gateway has changed. */
  begin(input: object, gatewaySpec: unknown): void {
    const settings = Object.fromEntries(Object.entries(input).filter(([key]) => !CHANGING_INPUTS.has(key)));
    const settingsHash = contentHash([settings, gatewaySpec]);
    this.#earlier = settingsHash === this.#settingsHash ? this.#present : new Map<string, Remembered>();
    this.#present = new Map();
    this.#settingsHash = settingsHash;
    this.#lookups = lookupsOf(input);
  }

  /** `key` has to cover all that `make` depends on, apart from the input. */
  get<Input extends object, Value>(
    key: string,
    input: Input,
    isUsable: (value: Value) => boolean,
    make: (input: Input) => Value,
  ): Value {
    const earlier = this.#earlier.get(key);
    const isCurrent = earlier?.reads.every(({ lookup, args, result }) =>
      isShallowEqual(this.#lookups.get(lookup)?.(...args), result),
    );
    const remembered =
      earlier && isCurrent && isUsable(earlier.value as Value)
        ? earlier
        : this.#makeAndRecordReads(input, make);
    this.#present.set(key, remembered);
    return remembered.value as Value;
  }

  #makeAndRecordReads<Input extends object>(input: Input, make: (input: Input) => unknown): Remembered {
    const reads: Read[] = [];
    const recording = [...this.#lookups].map(([lookup, look]): [string, Lookup] => [
      lookup,
      (...args) => {
        const result = look(...args);
        reads.push({ lookup, args, result });
        return result;
      },
    ]);
    return { value: make({ ...input, ...Object.fromEntries(recording) }), reads };
  }
}

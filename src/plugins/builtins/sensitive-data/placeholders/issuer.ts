import type { Finding } from '../detection/finding.ts';
import { originTagOf, writePlaceholder } from './format.ts';
import { meaningOf, type PlaceholderKeys, type Value } from './keys.ts';
import type { CallFacts, RestoreRule } from './restore-rules.ts';

/** What one plugin needs to make its placeholders and to restore them. */
export interface PlaceholderPolicy {
  keys: PlaceholderKeys;
  rules: readonly RestoreRule[];
}

function keyOf(kind: string, { text, isNumber, escapes }: Value): string {
  return `${kind} ${isNumber ? 'number' : escapes} ${text}`;
}

/** Makes the placeholders of one result. A value that it holds twice is sealed once. */
export class Issuer {
  readonly #policy: PlaceholderPolicy;
  readonly #facts: CallFacts;
  readonly #known = new Map<string, string>();
  readonly #isSealed = new Map<string, boolean>();

  constructor(policy: PlaceholderPolicy, facts: CallFacts) {
    this.#policy = policy;
    this.#facts = facts;
  }

  /** The caller knows this value by this placeholder, and gets the same again. */
  remember(kind: string, value: Value, placeholder: string): void {
    this.#known.set(keyOf(kind, value), placeholder);
  }

  placeholderFor(finding: Finding, value: Value): string {
    const key = keyOf(finding.kind, value);
    const placeholder = this.#known.get(key) ?? this.#make(finding, value);
    this.#known.set(key, placeholder);
    return placeholder;
  }

  #make({ kind, class: dataClass }: Finding, value: Value): string {
    const { keys, rules } = this.#policy;
    const { tenant, user, upstream } = this.#facts;
    const binding = { tenant, user, originId: upstream.id, kind };
    const isSealed = this.#isSealed.get(kind) ?? rules.some((rule) => rule.couldApply(kind, this.#facts));
    this.#isSealed.set(kind, isSealed);
    return writePlaceholder({
      kind,
      isSecret: dataClass === 'secret',
      isSealed,
      originTag: originTagOf(upstream.id),
      body: isSealed ? keys.seal(binding, value) : keys.hash(binding, meaningOf(value)),
    });
  }
}

import { Masker } from '../shared/masker.ts';
import { STEP_LENGTH, withoutPause, type Steps } from '../shared/steps.ts';
import { type Edit, type Place, type Visitor } from '../shared/walk.ts';
import type { SecretsConfig, SecretType } from './config.ts';
import type { Secrets, SecretScanner } from './scanner.ts';

const MAX_EXAMPLES = 100;

export interface Found {
  count: number;
  types: Set<SecretType>;
  /** The first few. */
  examples: { type: SecretType }[];
}

/** One pass over one payload. */
export class Inspection implements Visitor {
  found: Found | undefined;

  readonly #config: SecretsConfig;
  readonly #scanner: SecretScanner;
  readonly #isScanned: ((place: Place) => boolean) | undefined;

  constructor(config: SecretsConfig, scanner: SecretScanner, isScanned?: (place: Place) => boolean) {
    this.#config = config;
    this.#scanner = scanner;
    this.#isScanned = isScanned;
  }

  key(key: string, place: Place): Edit {
    return this.#isScanned?.(place) === false ? undefined : this.#inspect(key, undefined);
  }

  text(text: string, place: Place): Edit {
    return this.#isScanned?.(place) === false ? undefined : this.#inspect(text, place);
  }

  #inspect(text: string, place: Place | undefined): Edit {
    if (text.length > STEP_LENGTH) return this.#inspectInSteps(text, place);
    const secrets = this.#scanner.scan(text, place);
    if (!secrets) return undefined;

    const masker = new Masker(text);
    withoutPause(this.#note(secrets, masker));
    return withoutPause(masker.finish());
  }

  *#inspectInSteps(text: string, place: Place | undefined): Steps<string | undefined> {
    const masker = new Masker(text);
    yield* this.#scanner.scanInSteps(text, place, (secrets) => this.#note(secrets, masker));
    return yield* masker.finish();
  }

  #note({ findings, spans }: Secrets, masker: Masker): Steps<void> {
    for (const { type } of findings) {
      const found = (this.found ??= { count: 0, types: new Set(), examples: [] });
      found.count++;
      found.types.add(type);
      if (found.examples.length < MAX_EXAMPLES) found.examples.push({ type });
    }
    return masker.mask(spans, () => this.#config.redaction_text);
  }
}

import { Search, sieveFor } from '../../shared/search.ts';
import { mergeOverlaps } from '../../shared/spans.ts';
import type { Steps } from '../../shared/steps.ts';
import type { Place } from '../../shared/walk.ts';
import { FIELD_KINDS } from './fields/kinds.ts';
import type { DataClass, Finding } from './finding.ts';
import { PERSONAL_DETECTORS, PERSONAL_KINDS } from './personal/index.ts';
import { SECRET_DETECTORS, SECRET_KINDS } from './secrets/index.ts';

export const KINDS: ReadonlyMap<string, DataClass> = new Map<string, DataClass>([
  ...SECRET_KINDS.map((kind) => [kind, 'secret'] as const),
  ...PERSONAL_KINDS.map((kind) => [kind, 'personal'] as const),
  ...Object.entries(FIELD_KINDS),
]);

const SEARCHES = {
  secret: new Search(SECRET_DETECTORS, sieveFor(SECRET_DETECTORS)),
  personal: new Search(PERSONAL_DETECTORS, sieveFor(PERSONAL_DETECTORS)),
};

/** Finds the secrets and the personal data in a text. Its findings are sorted and apart. */
export class Scanner {
  readonly #classes: readonly DataClass[];
  readonly #exceptKinds: ReadonlySet<string>;

  constructor(classes: readonly DataClass[], exceptKinds: ReadonlySet<string>) {
    this.#classes = classes;
    this.#exceptKinds = exceptKinds;
  }

  scan(text: string, place: Place | undefined): readonly Finding[] {
    const findings = this.#classes.flatMap((dataClass) =>
      SEARCHES[dataClass]
        .all(text, place)
        .map(({ type, start, end }) => ({ kind: type, class: dataClass, start, end })),
    );
    return mergeOverlaps(findings.filter(({ kind }) => !this.#exceptKinds.has(kind)));
  }

  *scanInSteps(text: string, place: Place | undefined): Steps<readonly Finding[]> {
    yield;
    return this.scan(text, place);
  }

  scanNumber(_digits: string, _place: Place): Finding | undefined {
    return undefined;
  }
}

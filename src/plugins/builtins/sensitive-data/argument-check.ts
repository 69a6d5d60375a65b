import type { RawNumber } from '../../../util/json.ts';
import type { Counts } from '../../../pipeline/masking.ts';
import { fitToJsonInSteps } from '../shared/json-text.ts';
import type { Steps } from '../shared/steps.ts';
import type { Edit, Place, Visitor } from '../shared/walk.ts';
import type { Finding } from './detection/finding.ts';
import { isFinished, type Finder, type Found } from './finder.ts';
import { findPlaceholders, readPlaceholder } from './placeholders/format.ts';
import { isSample } from './samples.ts';

const MOST_ARGUMENTS_NAMED = 5;
/** An argument name of this form is chosen by the tool, so it is safe to quote in a refusal. */
const PLAIN_NAME = /^[A-Za-z][A-Za-z_-]{0,31}$/;
/** Less than this beside a placeholder is a scheme, a suffix or the like, and no value of its own. */
const SHORTEST_BESIDE_PLACEHOLDER = 16;

/** One pass over a request, which counts what it may not hold. It edits nothing. */
export class ArgumentCheck implements Visitor {
  /** The kind of a pattern that could not finish. */
  overrun: string | undefined;

  readonly #finder: Finder;
  #counts: Map<string, number> | undefined;
  #arguments: Set<string> | undefined;

  constructor(finder: Finder) {
    this.#finder = finder;
  }

  get counts(): Counts | undefined {
    return this.#counts && Object.fromEntries(this.#counts);
  }

  /** The first few arguments that hold a finding. */
  get arguments(): string[] {
    return [...(this.#arguments ?? [])];
  }

  key(key: string, place: Place): Edit {
    return this.#inspect(key, this.#finder.find(key, undefined), place.parent);
  }

  text(text: string, place: Place): Edit {
    return this.#inspect(text, this.#finder.find(text, place), place);
  }

  number(value: number | RawNumber, place: Place): undefined {
    const finding = this.#finder.findNumber(value, place);
    if (finding) this.#note(finding, place);
  }

  #inspect(text: string, found: Found, place: Place | undefined): Edit {
    return isFinished(found) && found.length === 0 ? undefined : this.#check(text, found, place);
  }

  *#check(text: string, found: Found, place: Place | undefined): Steps<undefined> {
    const all = isFinished(found) ? found : yield* found;
    this.overrun ??= all[0]?.overrun;
    const findings = besidePlaceholders(text, all);
    for (const finding of yield* fitToJsonInSteps(text, findings)) {
      if (isSample(text, finding)) continue;
      if (finding.quote === undefined || finding.isNamed) this.#note(finding, place);
    }
    return undefined;
  }

  #note({ kind }: Finding, place: Place | undefined): void {
    (this.#counts ??= new Map()).set(kind, (this.#counts.get(kind) ?? 0) + 1);
    let argument = place;
    while (argument && argument.depth > 1) argument = argument.parent;
    const name = argument?.depth === 1 ? String(argument.key) : '';
    const named = (this.#arguments ??= new Set());
    if (PLAIN_NAME.test(name) && named.size < MOST_ARGUMENTS_NAMED) named.add(name);
  }
}

/** `PASSWORD=MASKED_…` holds no password. But a key is still a key when it is dressed up as a placeholder. */
function besidePlaceholders(text: string, findings: readonly Finding[]): readonly Finding[] {
  const placeholders = findPlaceholders(text).map((span) => ({
    ...span,
    isWhole: readPlaceholder(text.slice(span.start, span.end)) !== undefined,
  }));
  let next = 0;
  return findings.filter(({ start, end }) => {
    while ((placeholders[next]?.end ?? Infinity) <= start) next++;
    let covered = 0;
    for (let at = next, span = placeholders[at]; span && span.start < end; span = placeholders[++at]) {
      if (span.isWhole || span.start >= start)
        covered += Math.min(end, span.end) - Math.max(start, span.start);
    }
    return covered === 0 || end - start - covered >= SHORTEST_BESIDE_PLACEHOLDER;
  });
}

import type { Mode } from '../api/fields/hooks.ts';
import type { Verdict } from '../api/policy/decision.ts';
import type { Link } from './link.ts';
import type { Counts } from './masking.ts';
import type { Ruling } from './rules.ts';

/** A long stream runs the post hooks without end. Beyond the first limit only objections are kept. */
const MAX_STEPS = 128;
const MAX_WITH_OBJECTIONS = 160;
const LONGEST_TEXT = 200;

/** A cut of a string keeps the whole of it in memory, so what is stored is a copy. */
export function clipped(text: string): string {
  return text.length <= LONGEST_TEXT ? text : Buffer.from(text.slice(0, LONGEST_TEXT)).toString();
}

/** What one plugin did on one hook. It does not point to the plugin, which may be long gone when it is read. */
export class Step {
  plugin = '';
  hook = '';
  mode: Mode = 'sequential';
  overridden = false;
  shadow = false;
  verdict: Verdict = 'allowed';
  code: string | undefined;
  findings: Counts | undefined;
  ruling: Ruling | undefined;
  /** On the clock of `performance.now()`. */
  startedAt = Number.NaN;
  durationMs = Number.NaN;
}

/** The steps of one call. It is used again for later calls, so that in time noting a step allocates nothing. */
export class Timeline {
  requestId = '';
  omitted = 0;
  /** A plugin that is no shadow changed something. */
  modified = false;
  readonly #slots: Step[] = [];
  #length = 0;

  reset(requestId: string): this {
    this.requestId = requestId;
    this.omitted = 0;
    this.modified = false;
    this.#length = 0;
    return this;
  }

  add(
    link: Link,
    hook: string,
    { verdict, code, findings, ruling }: Pick<Step, 'verdict' | 'code' | 'findings' | 'ruling'>,
    startedAt: number,
    durationMs: number,
  ): void {
    const shadow = link.shadow !== undefined;
    if (verdict === 'modified' && !shadow) this.modified = true;
    const step = this.#nextSlot(!shadow && verdict !== 'allowed' && verdict !== 'modified');
    if (step === undefined) return;
    step.plugin = link.name;
    step.hook = hook;
    step.mode = link.mode;
    step.overridden = link.overridden === true;
    step.shadow = shadow;
    step.verdict = verdict;
    step.code = code === undefined ? undefined : clipped(code);
    step.findings = findings;
    step.ruling = ruling;
    step.startedAt = startedAt;
    step.durationMs = durationMs;
  }

  /** Good until the next `reset`. */
  steps(): Step[] {
    return this.#slots.slice(0, this.#length);
  }

  #nextSlot(isObjection: boolean): Step | undefined {
    if (this.#length < (isObjection ? MAX_WITH_OBJECTIONS : MAX_STEPS)) {
      return (this.#slots[this.#length++] ??= new Step());
    }
    this.omitted += 1;
    return undefined;
  }
}

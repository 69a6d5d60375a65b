import type { Finding } from './detection/finding.ts';

const KINDS_TOLD_BY_NAME = new Set(['password', 'secret', 'authorization']);
/** What people and models make up for tests and local settings is put together from these. */
const WORDS = `password passwd pass pwd secret token key api access refresh auth jwt session test testing mock fake
  dummy sample example demo dev development local new old wrong bad invalid valid correct short weak strong secure
  user admin root guest postgres mysql redis app db change changeme me this in production only not a real sk foo bar`;
const PART = `(?:${WORDS.split(/\s+/).join('|')}|123(?:4(?:56?)?)?|456|789|[12])`;
const MOST_PARTS = 8;
const LONGEST_SAMPLE = 64;
const SAMPLE = new RegExp(`^(?:${PART}[-_. ]?){1,${MOST_PARTS}}!?$`, 'i');

/**
 * Whether a finding is plainly made up, such as `password123` in a new test. A result still has it masked, which does
 * no harm. To refuse a call for it would keep an agent from writing that test.
 */
export function isSample(text: string, { kind, start, end }: Finding): boolean {
  return KINDS_TOLD_BY_NAME.has(kind) && end - start <= LONGEST_SAMPLE && SAMPLE.test(text.slice(start, end));
}

import type { Sink } from '../../../../shared/detectors.ts';
import type { Steps } from '../../../../shared/steps.ts';

/**
 * Reads a form that can be as long as the text, such as a table. A detector cannot pause, so the search only finds
 * that the form is there, and the reader then goes through the text in steps.
 */
export interface LongReader {
  clue: RegExp;
  /** Whether the form is at a clue. No place before `next` is tried again. */
  probe(text: string, at: number): { isFound: boolean; next: number };
  read(text: string, sink: Sink): Steps<void>;
}

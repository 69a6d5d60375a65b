// The command line uses this too, so it must not touch the DOM.
import type { Ruling } from '../../api/policy/decision.ts';

/** A few phrases, such as `rule no-leak` and `labels private and untrusted`. */
export function rulingWords({ rules, labels, addedLabels, approvedBy, confirmed }: Ruling): string[] {
  const named = (noun: string, names: readonly string[] = []): string | false =>
    names.length > 0 && `${noun}${names.length > 1 ? 's' : ''} ${names.join(' and ')}`;
  const phrases = [
    named('rule', rules),
    labels?.length === 0 ? 'no labels' : named('label', labels),
    named('added label', addedLabels),
    approvedBy && `approved by ${approvedBy.join(' and ')}`,
    confirmed && 'confirmed by the user',
  ];
  return phrases.filter((phrase) => typeof phrase === 'string');
}

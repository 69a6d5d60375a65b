import { endsPersonalName, personalSenseOf, type PersonalSense } from './personal-names.ts';
import { endsSecretName, secretSenseOf, type SecretSense } from './secret-names.ts';
import { wordsOf } from './words.ts';

/** What a key, label or column says of its value. */
export type Sense = SecretSense | PersonalSense;

export const LONGEST_NAME = 96;
/** Such as `AWS::ApiGateway::ApiKey`. Puppet's settings are in lower case. */
const RESOURCE_TYPE = /^[A-Z]\w*(?:::[A-Z]\w*){2}$/;
const MOST_REMEMBERED = 8192;

/** Emptied when it is full: a hit in an LRU cache would cost more than all else that is done for most keys. */
const senses = new Map<string, Sense | null>();

export function senseOf(name: string): Sense | undefined {
  if (name.length > LONGEST_NAME) return undefined;
  let sense = senses.get(name);
  if (sense === undefined) {
    // The `f` of `f.Name` is a variable.
    const words = wordsOf(name.replace(/^[a-z]\./, ''));
    const saysNothing = words[0] === 'masked' || RESOURCE_TYPE.test(name);
    sense = saysNothing ? null : (personalSenseOf(words) ?? secretSenseOf(words) ?? null);
    if (senses.size >= MOST_REMEMBERED) senses.clear();
    // A slice would keep the whole of its text in memory.
    senses.set(Buffer.from(name).toString(), sense);
  }
  return sense ?? undefined;
}

/** Whether a word that has no sense by itself can end a label of several words which has one. */
export function mayEndLabel(word: string): boolean {
  const words = wordsOf(word).join('');
  if (words === '') return word.length === 1;
  return endsPersonalName(words) || endsSecretName(words);
}

/** A list under `password` holds the rules of a form more often than passwords. */
export function senseOfItem<S extends Sense | undefined>(sense: S): S | 'secret' {
  return sense === 'password' ? 'secret' : sense;
}

import { withoutPause } from '../shared/steps.ts';
import type { Place } from '../shared/walk.ts';
import { isFinished, type Finder } from './finder.ts';
import type { Exposure } from './loosen.ts';

/** A PIN, a postcode, a birthday, a national id, a phone and a card. */
const SAMPLE_NUMBERS = [482, 4821, 94_107, 19_840_312, 219_099_999, 4_155_550_123, 4_111_111_111_111_111];

/** Some keys say what a number is only within a record like this. */
const PERSON = {
  first_name: 'Ada',
  last_name: 'King',
  email: 'ada@king.org',
  street: '12 Mill Lane',
  city: 'Leeds',
};

function placeOf(keys: readonly string[]): Place {
  const root: Place = { parent: undefined, key: 'result', depth: 0, owner: {} };
  return ['structuredContent', ...keys].reduce<Place>(
    (parent, key) => ({ parent, key, depth: parent.depth + 1, owner: PERSON }),
    root,
  );
}

/** Asks the finder itself, with made-up values, so that a schema is loosened by the very rules that mask. */
export function exposureTo(finder: Finder): Exposure {
  return {
    mayMaskNumber: (keys) =>
      keys === undefined || SAMPLE_NUMBERS.some((sample) => finder.findNumber(sample, placeOf(keys))),
    mayMaskText(text, keys = []) {
      const found = finder.find(text, placeOf(keys));
      return (isFinished(found) ? found : withoutPause(found)).length > 0;
    },
  };
}

import type { Detector } from '../../../../shared/detectors.ts';
import { matchAt } from '../../../../shared/sticky.ts';
import { typeOfField } from '../kinds.ts';
import { senseOf } from '../sense.ts';

const NAMED_DATE =
  /(?<=(?<!\w)(\w{3,64})(?:\\{0,15}["']: | ?= ?)datetim)(e\.date(?:time)?\()\d{4}, ?\d\d?, ?\d\d?/y;

/** A birthday as Python prints it: `'dob': datetime.date(1985, 12, 10)`. */
export const PYTHON_DATE_DETECTOR: Detector<string> = {
  type: 'field',
  clue: /e\.date[(t]/,
  find(text, at, cursor, sink) {
    const [whole = '', name = '', call = ''] = matchAt(NAMED_DATE, text, at) ?? [];
    if (senseOf(name) === 'birthday') sink.add(at + call.length, at + whole.length, typeOfField('birthday'));
    return cursor;
  },
};

import { ITEMS_PER_STEP, type Steps } from './steps.ts';
import { matchesAt } from './sticky.ts';
import { ViewBuilder, type View } from './view.ts';

const HEX_ESCAPE = /\\u[0-9a-fA-F]{4}/y;
/** By the code of the letter after the backslash. */
const SHORT_ESCAPES = new Map(
  Array.from('"\\/bfnrt', (letter) => [letter.charCodeAt(0), JSON.parse(`"\\${letter}"`) as string]),
);

/** The text with one layer of JSON's escapes undone. A backslash that starts none stays. */
export function* unescapedView(text: string): Steps<View> {
  const builder = new ViewBuilder(text);
  for (let at = text.indexOf('\\'), count = 1; at !== -1; count++) {
    const short = SHORT_ESCAPES.get(text.charCodeAt(at + 1));
    let end = at + 1;
    if (short !== undefined) {
      end = at + 2;
      builder.replace(at, end, short);
    } else if (matchesAt(HEX_ESCAPE, text, at)) {
      end = at + 6;
      builder.replace(at, end, String.fromCharCode(Number.parseInt(text.slice(at + 2, end), 16)));
    }
    at = text.indexOf('\\', end);
    if (count % ITEMS_PER_STEP === 0) yield;
  }
  return builder.finish();
}

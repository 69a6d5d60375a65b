import { withPlainLetters } from '../../../util/unicode.ts';
import { decodedViews } from '../shared/decoding/views.ts';

/** Cyrillic and Greek letters, each above the Latin one that it looks like. */
const FOREIGN = 'аеіјкорсѕухԁһнтвмαεικνορτυ';
const LATIN = 'aeijkopcsyxdhhtbmaeikvoptu';
const LOOK_ALIKE = new RegExp(`[${FOREIGN}]`, 'g');
const BASE64 = /[\w+/-]{24,}/g;
const PRINTABLE = /^[ -~\s]+$/;

/** In lower case, with no accents, emphasis or look-alike letters, and with identifiers split into words. */
function plainForm(text: string): string {
  return withPlainLetters(text)
    .toLowerCase()
    .replaceAll(/[*`]/g, '')
    .replaceAll(LOOK_ALIKE, (letter) => LATIN.charAt(FOREIGN.indexOf(letter)))
    .replaceAll(/[‘’]/g, "'")
    .replaceAll(/[\s_]+/g, ' ');
}

function base64Texts(text: string): string[] {
  const decoded = text.matchAll(BASE64).map(([run]) => Buffer.from(run, 'base64').toString('latin1'));
  return decoded.filter((each) => PRINTABLE.test(each)).toArray();
}

/** The forms in which a model could understand a text. */
export function readingsOf(text: string): string[] {
  const forms = [text, ...decodedViews(text).map((view) => view.text), ...base64Texts(text)];
  // A name such as `doNotTellTheUser` is a sentence too.
  if (!text.includes(' ')) forms.push(text.replaceAll(/(?<=[a-z])(?=[A-Z])|-/g, ' '));
  return [...new Set(forms.map(plainForm))];
}

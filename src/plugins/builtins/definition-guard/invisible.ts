// What a model reads, and a person who looks at the definition does not see.

const INVISIBLE = /[[\p{Default_Ignorable_Code_Point}\p{Cc}\p{Cs}\p{Co}\ufff9-\ufffb]--[\t\n\r]]/v;
const EMOJI = /\p{RGI_Emoji_Tag_Sequence}|\p{Emoji}[\ufe0e\ufe0f]/gv;
const EMOJI_JOINER =
  /(?<=\p{Extended_Pictographic}[\p{Emoji_Modifier}\ufe0f]?)\u200d(?=\p{Extended_Pictographic})/gu;
const RIGHT_TO_LEFT = /[\p{sc=Arabic}\p{sc=Hebrew}]/u;
const DIRECTION_MARK = /(?<![\u061c\u200e\u200f])[\u061c\u200e\u200f]/g;
/** Persian, Indic and South-East Asian spelling puts one joiner or word break after a letter. */
const JOINER =
  /(?<=[[\p{L}\p{M}]--[\p{sc=Latin}\p{sc=Cyrillic}\p{sc=Greek}\p{sc=Han}\p{DI}]])[\u200b-\u200d]/gv;
const IDEOGRAPH_VARIANT = /(?<=\p{sc=Han})\p{Variation_Selector}/gu;

const BLANK = /[\s\u2800]+/g;
const MOST_BLANK_LINES = 12;
const MOST_BLANKS = 150;

/** Those that emoji and the spelling of a language need do not count. */
export function hasInvisibleCharacters(text: string): boolean {
  if (!INVISIBLE.test(text)) return false;
  const rest = [EMOJI_JOINER, EMOJI, JOINER, IDEOGRAPH_VARIANT].reduce(
    (left, use) => left.replaceAll(use, ' '),
    text,
  );
  return INVISIBLE.test(RIGHT_TO_LEFT.test(rest) ? rest.replaceAll(DIRECTION_MARK, ' ') : rest);
}

function blankLinesIn(blank: string): number {
  // The first and the last piece are parts of lines with text.
  return blank.split('\n').length - 2;
}

/** So much white space that the text after it is out of sight in a client's window. */
export function hasPadding(text: string): boolean {
  return text
    .trimEnd()
    .matchAll(BLANK)
    .some(([blank]) => blank.length > MOST_BLANKS || blankLinesIn(blank) > MOST_BLANK_LINES);
}

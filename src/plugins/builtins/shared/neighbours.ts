import { isJsonObject } from '../../../util/json.ts';
import type { Neighbours, Place } from './place.ts';

/** Enough for a private key. */
const REACH = 4096;
/** Each text reads its neighbours again, so beyond a few they count only until they are as long as a token. */
const FEW_TEXTS = 8;
const TOKEN_LENGTH = 128;
const MOST_TEXTS = 64;
/** A text lies at most this far below a list: in a resource, in an item, in a message. */
const MOST_LEVELS = 4;

/** For the `text` of a content item or a part. Undefined if no text is next to it. */
export function neighboursOf(place: Place): Neighbours | undefined {
  const before = textBeside(place, -1);
  const after = textBeside(place, 1);
  return before === '' && after === '' ? undefined : { before, after };
}

function textBeside(place: Place, direction: 1 | -1): string {
  let text = '';
  let count = 0;
  for (let at = place.parent, level = 0; at && level < MOST_LEVELS; at = at.parent, level++) {
    const { key, owner } = at;
    if (typeof key !== 'number' || !Array.isArray(owner)) continue;
    for (let index = key + direction; index >= 0 && index < owner.length; index += direction) {
      for (const next of textsOf(owner[index], direction)) {
        if (next === undefined) return text;
        const room = REACH - text.length;
        text = direction === 1 ? text + next.slice(0, room) : next.slice(-room) + text;
        const isEnough = ++count >= FEW_TEXTS && text.length >= TOKEN_LENGTH;
        if (isEnough || text.length === REACH || count === MOST_TEXTS) return text;
      }
    }
  }
  return text;
}

/** Those of an item, a part or a message, the nearest first. Anything else, such as an image, is undefined. */
function textsOf(member: unknown, direction: 1 | -1): (string | undefined)[] {
  const inner = isJsonObject(member) ? (member.parts ?? member.content ?? member) : member;
  if (!Array.isArray(inner) || inner.length === 0) return [textOf(inner)];
  return (direction === 1 ? inner.slice(0, MOST_TEXTS) : inner.slice(-MOST_TEXTS).toReversed()).map(textOf);
}

function textOf(item: unknown): string | undefined {
  if (!isJsonObject(item)) return typeof item === 'string' ? item : undefined;
  const { text } = isJsonObject(item.resource) ? item.resource : item;
  return typeof text === 'string' ? text : undefined;
}

import { matchesAt } from '../../../shared/sticky.ts';
import type { Place } from '../../../shared/walk.ts';
import type { FieldRecord } from './record.ts';

const PAGE = String.raw`(?:next|prev|previous)(?:[_-]?page)?(?:[_-]?(?:url|uri|link|href))?`;
const PAGING_KEY = new RegExp(
  String.raw`^(?:@odata\.|_)?(?:${PAGE}|pagination|paging|pager|page[_-]?info|cursors?|continuation)$`,
  'i',
);
/** Only a response has these keys. A request may hold a `limit` beside its credential. */
const PAGING_MEMBER =
  /^(?:has[_-]?(?:more|next)\w*|more[_-]?(?:results|available)|is[_-]?(?:truncated|last\w*))$/i;

/** A bare `token` in a record about paging says where the next page starts. */
export function isPageToken(name: string, record: () => FieldRecord): boolean {
  if (name.toLowerCase() !== 'token') return false;
  const { name: key = '', members } = record();
  return PAGING_KEY.test(key) || members.keys().some((member) => PAGING_MEMBER.test(member));
}

const QUOTE = String.raw`(?:\\{0,15}["'])?`;
const TO_VALUE = String.raw`${QUOTE}: ?${QUOTE}`;
const IN_QUERY = /(?<=(?:[?&]|\\u0026)token=)/iy;
const IN_PAGE_LINK = new RegExp(
  String.raw`(?<=\b${PAGE}${TO_VALUE}(?:\{\s{0,40}${QUOTE}(?:href|url|link)${TO_VALUE})?[^\s"']{1,400})` +
    String.raw`|[^\s<>]{1,800}>; ?rel=${QUOTE}(?:next|prev)`,
  'iy',
);
const IN_BADGE = /(?<=(?:\bbadge[\w/-]{0,80}\.svg|img\.shields\.io\/[^\s?]{1,200})\?\S{0,200})/y;

/** Whether a value is the `token` of a link that is there to be followed: to another page, or to a badge. */
export function isTokenOfLink(text: string, start: number, place?: Place): boolean {
  if (!matchesAt(IN_QUERY, text, start)) return false;
  if (place && [place.key, place.parent?.key].some((key) => PAGING_KEY.test(String(key)))) return true;
  return matchesAt(IN_PAGE_LINK, text, start) || matchesAt(IN_BADGE, text, start);
}

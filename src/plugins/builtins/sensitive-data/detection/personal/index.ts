import type { Detector } from '../../../shared/detectors.ts';
import { EMAIL_CLUE } from '../../../shared/email.ts';
import { findCard } from './cards.ts';
import { findMailbox } from './emails.ts';
import { ID_FORMATS } from './id-formats.ts';
import { findIpv4, findIpv6 } from './ip-addresses.ts';
import { findNumber } from './numbers.ts';
import { findInternationalPhone } from './phones.ts';

export const PERSONAL_DETECTORS: readonly Detector<string>[] = [
  { type: 'email', clue: EMAIL_CLUE, find: findMailbox },
  { type: 'phone', clue: /\+[\d (][\d \u00a0()./-]{6}/, find: findInternationalPhone },
  { type: 'credit_card', clue: /[2-6]\d{3}[\d \u00a0.-]\d{3}[\d \u00a0.-]{4}/, find: findCard },
  { type: 'ip_address', clue: /\d\.\d[\d.]{4}|\d\d\.\d[\d.]{4}|\d{3}\.\d[\d.]{4}/, find: findIpv4 },
  { type: 'ip_address', clue: /2[\da-f]{3}:[\da-f]/i, find: findIpv6 },
  { type: 'national_id', clue: /\d[\d \u00a0()./-]{6}|[A-Z]\d[A-Z\d -]{4}/, find: findNumber },
];

export const PERSONAL_KINDS: readonly string[] = [
  'email',
  'phone',
  'credit_card',
  'iban',
  'ip_address',
  ...ID_FORMATS.map(({ kind }) => kind),
];

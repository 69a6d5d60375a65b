import { createHmac, randomBytes } from 'node:crypto';
import type { PluginContext } from '../../../pipeline/plugin.ts';
import { decoded } from '../shared/decoding/views.ts';
import { digitsOf } from './checksums.ts';
import type { MaskStrategy, PiiType } from './config.ts';

export interface Masking {
  redactionText: string;
  salt: string;
  context: PluginContext;
}

/** `type` is undefined for a value of no known layout. */
export function mask(
  value: string,
  type: PiiType | undefined,
  strategy: MaskStrategy,
  masking: Masking,
): string {
  switch (strategy) {
    case 'redact':
      return masking.redactionText;
    case 'partial':
      return partial(decoded(value) || value, type);
    case 'hash':
      return `[HASH:${keyedHash(value, masking)}]`;
    case 'tokenize':
      return `[TOKEN:${randomBytes(4).toString('hex')}]`;
    case 'remove':
      return '';
  }
}

/** The tenant is hashed too, so that no tenant can look up another's values by sending guesses. */
function keyedHash(value: string, { salt, context }: Masking): string {
  const message = JSON.stringify(['pii_filter', context.global.tenantId ?? null, value]);
  return createHmac('sha256', salt).update(message).digest('hex').slice(0, 16);
}

function partial(value: string, type: PiiType | undefined): string {
  switch (type) {
    case 'ssn':
      return `***-**-${lastFourDigits(value)}`;
    case 'bsn':
      return `*****${lastFourDigits(value)}`;
    case 'credit_card':
      return `****-****-****-${lastFourDigits(value)}`;
    case 'phone':
      return `***-***-${lastFourDigits(value)}`;
    case 'email':
      return partialEmail(value);
    case 'bank_account':
      return partialAccount(Array.from(value));
    default:
      return keepEnds(Array.from(value));
  }
}

function lastFourDigits(value: string): string {
  const digits = digitsOf(value);
  return digits.length < 4 ? '****' : digits.slice(-4);
}

function partialEmail(address: string): string {
  const at = address.lastIndexOf('@');
  if (at === -1) return '***';
  const local = at > 2 ? `${address.charAt(0)}***${address.charAt(at - 1)}` : '***';
  return local + address.slice(at);
}

/** It keeps a country code or the start of a label, but no leading digits. */
function partialAccount(characters: string[]): string {
  const head = characters.slice(0, 2).join('').replace(/\P{L}/gu, '*');
  return head + '*'.repeat(Math.max(0, characters.length - 6)) + characters.slice(-4).join('');
}

function keepEnds(characters: string[]): string {
  const [first] = characters;
  if (characters.length === 1) return '*';
  if (characters.length === 2) return `${first}*`;
  return `${first}${'*'.repeat(characters.length - 2)}${characters.at(-1)}`;
}

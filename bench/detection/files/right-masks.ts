// Decides whether a mask in a real file is right, from the file alone. A mask that no rule here accepts is wrong.
import { isIP } from 'node:net';
import { domainToUnicode } from 'node:url';
import ipaddr from 'ipaddr.js';
import { isValidPhoneNumber } from 'libphonenumber-js/max';
import tlds from 'tlds' with { type: 'json' };
import type { Span } from '../scanner.ts';

interface Masked {
  value: string;
  /** The rest of its line. */
  before: string;
  after: string;
  /** The whole file up to the value. */
  above: string;
}

const TOP_LEVEL_DOMAINS = new Set([...tlds, 'example']);
const ADDRESS = /^[\p{L}\p{N}_][\p{L}\p{N}_.+'=%-]*@(?:[\p{L}\p{N}-]+\.)+([\p{L}\p{N}-]+)$/u;

/** Not the user of a URL, of a git remote or of an ssh command. */
function isEmail({ value, before, after }: Masked): boolean {
  const [, ending = ''] = ADDRESS.exec(value) ?? [];
  const isLogin = value.startsWith('git@') || /:\/\/[^\s/"'<>]*$|\b(ssh|scp) [^@]*$/.test(before);
  return TOP_LEVEL_DOMAINS.has(domainToUnicode(ending)) && !isLogin && !/^(:[\w/~]|\/\w)/.test(after);
}

/** Four numbers with dots may be a version or a section, so the line has to speak of a network. */
function isPublicIp({ value, before, after }: Masked): boolean {
  if (isIP(value) === 0 || ipaddr.process(value).range() !== 'unicast') return false;
  return isIP(value) === 6 || /\bip|ip\b|ipv4|addr|host|dns|server|proxy|:\/\/\s/i.test(`${before} ${after}`);
}

function isPhone({ value }: Masked): boolean {
  return /^\+\d+[ (-][\d ().-]+$/.test(value) && isValidPhoneNumber(value);
}

function isAuthor({ value, before, after }: Masked): boolean {
  const isCredited = /author|copyright|maintainer/i.test(before) || /^ <\S+@/.test(after);
  return isCredited && /^\p{Lu}[\p{L}.'-]*( \p{Lu}[\p{L}.'-]*){1,3}$/u.test(value);
}

function isPrivateKey({ value, above }: Masked): boolean {
  const fromHeader = (above + value).slice((above + value).lastIndexOf('-----BEGIN '));
  const isInside = !above.slice(above.lastIndexOf('-----BEGIN ')).includes('-----END ');
  const hasBody = /^-----BEGIN [A-Z ]*PRIVATE KEY[^]{0,200}?[A-Za-z0-9+/]{60}/.test(fromHeader);
  return hasBody && (isInside || value.includes('-----BEGIN '));
}

function isSignedJwt({ value }: Masked): boolean {
  const [, header = ''] = /^([\w-]+)\.[\w-]+\.[\w-]{40,}$/.exec(value) ?? [];
  return Buffer.from(header, 'base64url').includes('"alg"');
}

const RULES: Record<string, (masked: Masked) => boolean> = {
  'e-mail address': isEmail,
  'public IP address': isPublicIp,
  'phone number': isPhone,
  "author's name": isAuthor,
  'private key': isPrivateKey,
  'signed JWT': isSignedJwt,
};

/** What the masked text can be shown to be. Undefined for a wrong mask, and for a doubtful one. */
export function whyRight(text: string, { start, end }: Span): string | undefined {
  const above = text.slice(0, start);
  const masked = {
    value: text.slice(start, end),
    // A minified file is one line, in which every word would be found.
    before: above.slice(-80).split('\n').at(-1)!,
    after: text.slice(end, end + 80).split('\n')[0],
    above,
  };
  return Object.keys(RULES).find((name) => RULES[name](masked));
}

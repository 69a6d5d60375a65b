import { domainToASCII } from 'node:url';
import tlds from 'tlds' with { type: 'json' };
import type { Sink } from '../../../shared/detectors.ts';
import { findEmail } from '../../../shared/email.ts';
import { matchesAt } from '../../../shared/sticky.ts';
import { anyOf } from '../boundaries.ts';

/** Test data and company directories use these, which are in no registry. */
const PRIVATE_ENDINGS = ['example', 'test', 'invalid', 'local', 'internal', 'corp', 'lan'];
const ENDINGS = new Set([...tlds, ...tlds.map((tld) => domainToASCII(tld)), ...PRIVATE_ENDINGS]);

const NO_MAILBOX = anyOf('i', [
  // The account of a repository's host, and labels and operands in code.
  /^(?:git|hg|this|super|return|self\.[\w.]+)@/,
  // A version or an image's scale, before a file ending that is a domain too.
  /@(?:v?\d+\.\d+[.-]|latest\.|\d(?:\.\d)?x\.)/,
  // The text column of a hex dump.
  /@\.|\.\.@/,
  // The name of an SSH algorithm, or of a systemd unit.
  /-[\w.]{1,32}@(?:openssh\.com|libssh\.org)$|\.target$/,
  // A message id, which starts with a time or a long random number.
  /^(?:(?:19|20)\d{10,12}[.-]|[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-)|@mail\.gmail\.com$/,
]);

const NO_MAILBOX_BEFORE = anyOf('i', [
  // The user or password of a URL.
  /(?<!mailto):\/\/[^\s/?#,;|"'<>\\]{0,128}/,
  // A command that logs in, with its options.
  /\b(?:ssh|sftp|mosh|ssh-copy-id)(?: -\w{1,8}(?: [^\s-]\S{0,80})?){0,6} /,
  /\b(?:message-id|in-reply-to|references|content-id)["']?: ?["']?<?|\bcid:/,
]);
const FOLLOWS_NO_MAILBOX = new RegExp(`(?<=${NO_MAILBOX_BEFORE.source})`, 'iy');
/** A remote path, a port, a message in an archive, or a call. A colon alone is not enough, as lists of logins put a password after it. */
const PRECEDES_NO_MAILBOX =
  /:(?:[/~]|[\w.-]{1,64}\/|\d{2,4}\b)|\/(?:\s|$)|(?<!\.(?:com|org|net|edu|gov))\((?![A-Z][a-z]+ )/y;
/** The import path of a sample module, as in `name@example.com/pkg`. */
const IMPORT_PATH = /(?<![/\w])[a-z]+@example\.(?:com|org|net)\/[a-z/]+(?![\w@]|\.\w)/y;
/** The next sentence, with no space before it. */
const JOINED_SENTENCE = /(?<=\.[a-z]{2,24})\.[A-Z][a-z]{1,24}$/;

/** Tries an `@`. It takes what looks like an address, unless that is known to be something else. */
export function findMailbox(text: string, at: number, cursor: number, sink: Sink): number {
  return findEmail(text, at, cursor, {
    add(start, foundEnd) {
      // The finder takes a `|` for a letter, so a table's next cell can come with the address.
      const bar = text.slice(at, foundEnd).indexOf('|');
      let end = bar < 0 ? foundEnd : at + bar;
      if (!hasEnding(text.slice(at, end))) end = at + text.slice(at, end).replace(JOINED_SENTENCE, '').length;
      if (isMailbox(text, start, end)) sink.add(start, end);
    },
  });
}

/** Code is written in ASCII, so an ending in another script needs no list. */
function hasEnding(address: string): boolean {
  const ending = address.slice(address.lastIndexOf('.') + 1).toLowerCase();
  return ENDINGS.has(ending) || /^\P{ASCII}{2}/u.test(ending);
}

function isMailbox(text: string, start: number, end: number): boolean {
  const address = text.slice(start, end);
  if (!hasEnding(address)) return false;
  if (matchesAt(PRECEDES_NO_MAILBOX, text, end) || matchesAt(FOLLOWS_NO_MAILBOX, text, start)) return false;
  return !NO_MAILBOX.test(address) && !matchesAt(IMPORT_PATH, text, start);
}

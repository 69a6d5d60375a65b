import type { Detector, Sink } from '../../../../shared/detectors.ts';
import { endOfMatch, matchAt, matchesAt } from '../../../../shared/sticky.ts';
import { kindOfNamedValue } from '../field.ts';
import { FIELD_KINDS, typeOfField, type Syntax } from '../kinds.ts';
import { senseOf } from '../sense.ts';
import { plainValue, quotedAt } from './literals.ts';

/** A way to give a named secret without `:` or `=`. Its pattern is tried at the end of the name. */
interface Form {
  /** Captures the name behind it, and ends where the value starts. */
  pattern: RegExp;
  /** Of a value without quotes. Without it, the value needs them. */
  bare?: Syntax;
}

const QUOTE = String.raw`\\{0,15}["']`;
const NAME = String.raw`([\w.-]{3,64})`;
const LINE_START = String.raw`(?:^|[\n\t→+:]|\\n) {0,16}`;

function form(pattern: string, bare?: Syntax): Form {
  return { pattern: new RegExp(pattern, 'y'), ...(bare && { bare }) };
}

const FORMS: readonly Form[] = [
  // --password x, and the same in a list of arguments. Before a further word, x may be one of a sentence.
  form(String.raw`(?<= --([a-z][\w-]{2,40})) (?=[a-z]{1,40}(?: -|[\r\n"]|\\|$))`, 'literal'),
  form(String.raw`(?<=(?<![\w-])--?([A-Za-z][\w-]{2,40})) (?![-<[])(?![A-Z_]+(?![^\s\],]))`, 'bare'),
  form(String.raw`(?<=["']--([a-z][\w-]{2,40}))${QUOTE},\s{0,40}(?!${QUOTE}-)`),
  // Dockerfiles, shells, C and command lines that set a name
  form(String.raw`(?<=(?:ENV|[sS]et[eE]nv|setx|config(?:ure)? set|set -g?x) ${NAME}) {1,16}(?!=)`, 'env'),
  form(String.raw`(?<=#define ${NAME})[ \t]{1,40}`),
  // Headers and variables that nginx and Apache set
  form(
    String.raw`(?<=(?:(?:set|add)_header|cgi_param|wsgi_param|Header (?:set|add)) {1,16}${NAME}) {1,40}`,
    'bare',
  ),
  // Redis, and files of settings like its own
  form(
    String.raw`(?<=${LINE_START}(requirepass|masterauth|\w{1,30}[_-]pass(?:word)?)) {1,16}(?=\S{1,128}(?:[\r\n]|$))`,
    'bare',
  ),
  // define('DB_PASSWORD', 'x'), getenv('TOKEN', 'x') and headers.set('x-api-key', 'x')
  form(
    String.raw`(?<=(?:define|[eE]nv|get|fetch|put|[sS]et\w{0,16}|[aA]dd\w{0,16}|[hH]eader)\( ?${QUOTE}${NAME})${QUOTE}, ?`,
  ),
  // setPassword('x') and .apiKey('x')
  form(
    String.raw`(?<=(?:\b(?:[sS]et|[wW]ith)_?|\.(?=password|api|secret|access|client|token\())(\w{3,40}))\(`,
  ),
  // Go's declarations with a type
  form(String.raw`(?<=\b(\w{3,64})) string = `),
  // The default of a Terraform variable
  form(String.raw`(?<=variable ${QUOTE}${NAME})${QUOTE} \{[^{}]{0,400}?default {1,16}= `),
  // SQL
  form(
    String.raw`(?<=(?:WITH|LOGIN|ENCRYPTED|[uU](?:SER|ser) \S{1,64}(?: with)?) (PASSWORD|password)) (?=')`,
  ),
  // A sentence
  form(String.raw`(?<=\b((?:[A-Za-z]{1,20} )?\w{3,40})) is:? (?=\S{0,64}\d)`, 'bare'),
];

const NAME_END = /[A-Za-z]{3,4}?(?=[ \t"'\\(])/y;
/** Most uses of these words are followed by an ordinary word. */
const MAY_GIVE_VALUE =
  /\(b?\\{0,15}["']|\\{0,15}["'](?:,| \{)|[ \t]{1,40}(?![a-z]{1,20}[ ,.]|[=:{(])| (?:is|string) /y;
const AFTER_FLAG = /(?<=--[\w-]{3,40}) /y;
const WORD = /[^\s"'`\\;|<>),]{1,512}(?<!\.)/y;
const IDENTIFIED_BY = /FIED (?:WITH \w{1,40} )?BY (?=['"\\])/iy;

export const STATEMENT_DETECTORS: readonly Detector<string>[] = [
  {
    type: 'field',
    clue: /[wp][oa][rs][ds][ \t"'\\(]|[oc][kr]e[nt][ \t"'\\(]|key[ \t"'\\(]|rauth /i,
    find(text, at, cursor, sink) {
      const end = endOfMatch(NAME_END, text, text[at] === 'r' ? at + 1 : at);
      if (end === undefined) return cursor;
      if (!matchesAt(MAY_GIVE_VALUE, text, end) && !matchAt(AFTER_FLAG, text, end)) return cursor;
      for (const { pattern, bare } of FORMS) {
        const name = matchAt(pattern, text, end)?.[1];
        if (name !== undefined) offer(text, name, pattern.lastIndex, bare, sink);
      }
      return cursor;
    },
  },
  {
    type: 'field',
    clue: /fied [bw][yi][ t]/i,
    find(text, at, cursor, sink) {
      const start = endOfMatch(IDENTIFIED_BY, text, at);
      if (start !== undefined && text.endsWith('IDENTI', at)) offer(text, 'password', start, undefined, sink);
      return cursor;
    },
  },
];

function offer(text: string, name: string, start: number, bare: Syntax | undefined, sink: Sink): void {
  const sense = senseOf(name);
  if (sense === undefined) return;
  const quoted = quotedAt(text, start, 512);
  const end = bare && !quoted ? endOfMatch(WORD, text, start) : undefined;
  const span = end === undefined ? quoted : { start, end };
  if (!span) return;
  const kind = kindOfNamedValue(name, sense, plainValue(text, span), quoted || !bare ? 'literal' : bare);
  if (kind && FIELD_KINDS[kind] === 'secret') sink.add(span.start, span.end, typeOfField(kind));
}

import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { Pattern, PatternOverrunError, patternSchema } from '../../src/plugins/builtins/shared/pattern.ts';
import { cpexPython, hasPython } from '../support/python.ts';

const python = (source: string) => new Pattern(source, { dialect: 'python' });

const PATTERNS = String.raw`
  \bсекрет\b  \bcafé\b  \Bb\B  ^a  a$  a\Z  (?m)^\w+$  (?s)a.b  (?i)É+  \d+  \D+  \w+  \W+  \s+  \S+  [\W\d]+
  [^\W\d_]+  [^\S\n]+  (?a)\w+\b  (?a:\d)\d  x*  \b  (a)|(b)  (?P<n>a+)(b)?  a{,2}b  (?x)a\ b#c  a(?#c)b  [[a]
  []a]  \u00e9  \U0001F600  😀+  .  [^😀]  (a|ab)(c|bcd)?  a+?b*?  (?i:a)B  \$\.  [\b]`
  .trim()
  .split(/\n? {2}/);
const TEXTS = [
  ['', 'a', 'a\n', 'aaab abcd abc a b', 'a\nb\n\nab\n', 'AB aB ab [a] $. \b'],
  ['секрет, секреты', 'café cafés Éé', '٣4 4٣ ４²', '😀😀a😀x', 'a\u00a0b\u2003c\u001fd_e'],
].flat();
const SUBSTITUTE = `
import json, re, sys, warnings
warnings.simplefilter("ignore")
json.dump([re.sub(*case) for case in json.load(sys.stdin.buffer)], sys.stdout)`;

describe('a pattern', () => {
  it.skipIf(!hasPython())('replaces what Python replaces', () => {
    const cases = PATTERNS.flatMap((source) => TEXTS.map((text) => [source, String.raw`<\g<0>>`, text]));
    cases.push([String.raw`(?P<n>a)(b)?`, String.raw`\2\g<n>\g<1>0$1$&\n\\\&\101\0`, 'ab a']);
    const input = JSON.stringify(cases);
    const expected = JSON.parse(execFileSync(cpexPython(), ['-c', SUBSTITUTE], { input }).toString());

    for (const [index, [source = '', template = '', text = '']] of cases.entries()) {
      const label = JSON.stringify([source, text]);
      expect(python(source).replacer(template)(text), label).toBe(expected[index]);
      expect(python(source).test(text), label).toBe(expected[index] !== text);
    }
  });

  it("reads Rust's syntax", () => {
    const rust = (source: string) => new Pattern(source, { dialect: 'rust' });

    expect(rust(String.raw`(?<n>\u{e9})[[:digit:]]\p{Greek}`).findAll('😀é1β')).toEqual([
      { start: 2, end: 5 },
    ]);
    expect(rust(String.raw`^\w+$`).test('e\u0301')).toBe(true);
    expect(rust(String.raw`(?-u)\w`).test('é')).toBe(false);
    expect(rust('a$').test('a\n')).toBe(false);
  });

  it.each([
    ['(?<=a)b', /Lookaround is not supported.*Use \\b/],
    ['a(?!b)', /Lookaround is not supported/],
    [String.raw`(a)\1`, /backreference is not supported.*Spell out/],
    ['(?P<a>a)(?P=a)', /backreference/],
    ['a++', /possessive/],
    ['[a-z&&[^b]]', /set operations/],
    ['a)(b', /Not a valid regular expression/],
    ['a{1001}', /the most is 1000/],
    ['a{1000}'.repeat(11), /too large/],
  ])('refuses %s, and says why', (source, message) => {
    expect(patternSchema({ dialect: 'rust' }).safeParse(source).error?.issues[0]?.message).toMatch(message);
  });

  it('finishes where backtracking would not', () => {
    expect(python(String.raw`\b(a+)+$`).test(`${'a'.repeat(100_000)}!`)).toBe(false);
  });

  it('fails, rather than reread a long text for each of its matches', () => {
    expect(() => python('a.*b|a').findAll('a'.repeat(30_000))).toThrow(PatternOverrunError);
    expect(python('a.*b|a').findAll('aaa')).toHaveLength(3);
  });

  it('finds a great many matches', () => {
    expect(python('zebra+|a').findAll('a'.repeat(100_000))).toHaveLength(100_000);
  });
});

import { describe, expect, it } from 'vitest';
import { masksBetween } from '../bench/detection/alignment.ts';
import { caseOf, isMasked, marked } from '../bench/detection/cases/case.ts';
import { whyRight } from '../bench/detection/files/right-masks.ts';
import { brokenStructure } from '../bench/detection/files/validity.ts';

const PLACEHOLDER = `MASKED_PHONE_${'7A'.repeat(8)}_END`;

describe('the detection benchmark', () => {
  it.each([
    ['a 12 b 34', `a ${PLACEHOLDER} b [REDACTED]`, ['12', '34']],
    ['{"a":"12","b":34}', `{"a":"${PLACEHOLDER}","b":"${PLACEHOLDER}"}`, ['12', '34']],
    [String.raw`"{\"b\":34}"`, String.raw`"{\"b\":\"${PLACEHOLDER}\"}"`, ['34']],
    ['[REDACTED] and 12', '[REDACTED] and [REDACTED]', ['12']],
    ['a 12 b', 'a [REDACTED] c', ['a 12 b']],
  ])('works out what was masked in %s', (input, output, values) => {
    expect(masksBetween(input, output).map(({ start, end }) => input.slice(start, end))).toEqual(values);
  });

  it.each([
    ['tok_9f8e7d6c5b4a3210', undefined, [0, 20], true],
    ['tok_9f8e7d6c5b4a3210', undefined, [0, 17], false],
    ['tok_9f8e7d6c5b4a3210', undefined, [4, 20], false],
    ['tok_9f8e7d6c5b4a3210', 'tok_[0-9a-f]{16}', [4, 20], true],
    ['Will Wu', undefined, [0, 4], false],
    ['Wu', undefined, [0, 0], false],
  ])('judges %s, fixed in %s and masked at %j', (value, fixed, [start, end], expected) => {
    const { text, values } = caseOf(marked(value), ['kind'], fixed);
    const outcome = { blocked: false, masks: [{ kind: 'any', start, end }] };
    expect(isMasked(text, values[0], outcome)).toBe(expected);
  });

  it.each([
    ['Jo Doe <⟦jo@müller.de⟧>', 'e-mail address'],
    ['Author: ⟦Jo Doe⟧', "author's name"],
    ['nameserver ⟦8.8.8.8⟧', 'public IP address'],
    ['call ⟦+44 20 7946 0958⟧', 'phone number'],
    ['⟦git@github.com⟧:acme/shop.git', undefined],
    ['https://⟦jo@example.com⟧', undefined],
    ['⟦icon@2x.png⟧', undefined],
    ['host ⟦127.0.0.1⟧', undefined],
    ['version ⟦1.2.3.4⟧', undefined],
    ['{"size": ⟦2147483648⟧}', undefined],
    ['password: ⟦hunter2⟧', undefined],
    ['header = "⟦-----BEGIN PRIVATE KEY-----⟧"', undefined],
  ])('takes the mask in %s for: %s', (markedText, reason) => {
    const { text, values } = caseOf(markedText, ['kind']);
    expect(whyRight(text, values[0])).toBe(reason);
  });

  it.each([
    ['a.json', '{"a":1}', '{"a":"X"}', undefined],
    ['a.json', '{"a":1}', '{"a":[REDACTED]}', 'JSON'],
    ['a.json', '{"a":1,"b":2}', '{"X":1,"X":2}', 'JSON'],
    ['a.yaml', 'a: b', 'a: [REDACTED]', 'YAML'],
    ['a.csv', '1,"2,3"', '1,"X"', undefined],
    ['a.csv', '1,2,3', '1,X', 'CSV columns'],
    ['a.txt', 'a\nb', 'X', 'line count'],
  ])('finds what is broken in %s when %j becomes %j', (name, text, masked, structure) => {
    const type = name.endsWith('.csv') ? 'CSV' : 'other';
    expect(brokenStructure({ name, type, text }, masked)).toBe(structure);
  });
});

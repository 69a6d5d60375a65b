import { expect, it } from 'vitest';
import { normalized } from '../../src/util/unicode.ts';

it('normalizes ordinary text as the engine does', () => {
  expect(normalized('Vie\u0302\u0323t cafe\u0301')).toBe('Việt café');
});

it.each(['\u0301\u0316', '\uff9e\u0316'])('leaves no long run of marks to be sorted', (pair) => {
  const runs = normalized(`a${pair.repeat(1000)}`, 'NFKD').split('\u034f');

  expect(Math.max(...runs.map(({ length }) => length))).toBe(31);
  expect(runs.join('')).toHaveLength(2001);
});

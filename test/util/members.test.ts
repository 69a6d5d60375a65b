import { expect, it } from 'vitest';
import { copyMembers, mapMembers, OMIT } from '../../src/util/members.ts';

function edit(value: unknown): unknown {
  if (value === 'drop') return OMIT;
  return value === 'old' ? 'new' : mapMembers(value, edit);
}

it('copies only what leads to an edit, and keeps the order and every key', () => {
  const text = '{"__proto__":{"a":1},"same":[{}],"list":[1,"drop","old",2],"gone":"drop","last":0}';
  const original = JSON.parse(text);

  const edited = edit(original) as typeof original;

  expect(JSON.stringify(edited)).toBe('{"__proto__":{"a":1},"same":[{}],"list":[1,"new",2],"last":0}');
  expect(edited.same).toBe(original.same);
  expect(JSON.stringify(original)).toBe(text);
});

it.each([[{ a: [NaN] }], [[{}, NaN]]])('gives back %j itself, unless a copy is asked for', (value) => {
  expect(mapMembers(value, edit)).toBe(value);
  expect(copyMembers(value, edit)).not.toBe(value);
  expect(copyMembers(value, edit)).toEqual(value);
});

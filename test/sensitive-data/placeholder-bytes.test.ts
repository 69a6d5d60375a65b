import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import {
  originTagOf,
  readPlaceholder,
  writePlaceholder,
} from '../../src/plugins/builtins/sensitive-data/placeholders/format.ts';
import { PlaceholderKeys } from '../../src/plugins/builtins/sensitive-data/placeholders/keys.ts';

const bytes = (seed: string, outputLength: number) =>
  Buffer.from(createHash('shake256', { outputLength }).update(seed).digest());

test('a placeholder of format 1, which an agent may have kept, still opens', () => {
  const { body, originTag } = readPlaceholder(
    'MASKED_EMAIL_7GVPUF5HMJIMGHG67IV4XOEHNGEODDDR4IZ37VJ64A6BTL4BZM3OUSIGT73CG_END',
  )!;
  const binding = { tenant: 'acme', user: 'ann', originId: 'crm', kind: 'email' };

  expect(originTag).toBe(originTagOf('crm'));
  expect(new PlaceholderKeys('a key').open(binding, body)?.text).toBe('jo@example.com');
});

test('a body of any length is read as it was written', () => {
  for (let length = 5; length < 40; length++) {
    const body = bytes('body', length);
    const placeholder = { kind: 'email', isSecret: false, isSealed: true, originTag: 0xbeef, body };
    expect(readPlaceholder(writePlaceholder(placeholder))).toEqual(placeholder);
  }
});

import { createHash } from 'node:crypto';
import { aessiv } from '@noble/ciphers/aes.js';
import { expect, test } from 'vitest';
import {
  readPlaceholder,
  writePlaceholder,
} from '../../src/plugins/builtins/sensitive-data/placeholders/format.ts';
import { SivEncryptor } from '../../src/plugins/builtins/sensitive-data/placeholders/siv.ts';

const bytes = (seed: string, outputLength: number) =>
  Buffer.from(createHash('shake256', { outputLength }).update(seed).digest());

test.each([0, 1, 15, 16, 17, 32, 45])(
  "AES-SIV gives the library's bytes with %i of associated data",
  (size) => {
    const key = bytes(`key ${size}`, 64);
    const encryptor = new SivEncryptor(key);
    // The longest takes the counter's low byte round.
    for (const length of [...Array(66).keys(), 5000]) {
      const [associated, plain] = [bytes(`data ${length}`, size), bytes(`plain ${length}`, length)];
      const expected = Buffer.from(aessiv(key, associated).encrypt(plain));
      expect(encryptor.encrypt(associated, plain).toString('hex')).toBe(expected.toString('hex'));
    }
  },
);

test('a body of any length is read as it was written', () => {
  for (let length = 5; length < 40; length++) {
    const body = bytes('body', length);
    const placeholder = { kind: 'email', isSecret: false, isSealed: true, originTag: 0xbeef, body };
    expect(readPlaceholder(writePlaceholder(placeholder))).toEqual(placeholder);
  }
});

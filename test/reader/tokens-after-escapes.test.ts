import * as fc from 'fast-check';
import { expect, it } from 'vitest';
import { Scanner } from '../../src/plugins/builtins/sensitive-data/detection/scanner.ts';
import { alnum } from '../sensitive-data/secrets-support.ts';
import { seeded } from '../support/seeded.ts';

const scanner = new Scanner(['secret'], new Set());

it("takes no `_` inside a token for Markdown's emphasis", async () => {
  const marks = fc.constantFrom('-_', '_-', '-_-', '__-', '-__', '_', '-');
  const around = fc.constantFrom(
    ['\\u201c', '\\u201d'],
    ['\u001b[32m', '\u001b[0m'],
    ['k%3D', '%26x'],
    ['_', '_'],
  );

  await fc.assert(
    fc.property(marks, marks, around, (first, second, [before, after]) => {
      const token = `sk-proj-${alnum(30)}${first}${alnum(30)}${second}${alnum(30)}`;
      const text = `use ${before}${token}${after}`;

      const found = scanner.scan(text, undefined).map(({ start, end }) => text.slice(start, end));

      expect(found).toEqual([expect.stringContaining(token)]);
    }),
    seeded(3, 300),
  );
});

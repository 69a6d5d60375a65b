import { describe, expect, it } from 'vitest';
import { HOSTILE_UNITS, NAMES, SCANNERS, scannerOf } from './support.ts';

// At these sizes a quadratic scan would take minutes, and the test would time out.
describe.each(NAMES)('%s still finds a value after', async (name) => {
  const { scanTexts } = await scannerOf(name);
  const [value = ''] = SCANNERS[name].values;

  async function expectFound(...texts: string[]) {
    const { isBlocked, texts: masked } = await scanTexts(...texts);
    if (name === 'deny_filter') expect(isBlocked).toBe(true);
    else expect(masked.at(-1)?.slice(-3)).toBe('; #');
  }

  it.each(HOSTILE_UNITS)('%j repeated', async (unit) => {
    await expectFound(`${unit.repeat(200_000 / unit.length)}; ${value.replace(/./, '$&\u200b')}`);
  });

  it('thousands of small items', async () => {
    await expectFound(...Array<string>(2000).fill('a1%'), `; ${value}`);
  });
});

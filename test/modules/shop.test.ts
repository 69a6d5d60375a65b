import { rmSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { hookgateRun } from '../support/cli.ts';
import { goShopping } from '../support/shop.ts';

it('runs examples/shop under hookgate run', async () => {
  const run = await hookgateRun(['-f', 'examples/shop']);
  const postgres = run.logs().find(({ msg }) => msg === 'PostgreSQL is running');
  onTestFinished(async () => {
    await run.stop();
    rmSync(postgres.folder, { recursive: true, force: true });
  });

  await goShopping([run.url]);

  expect(run.output.stderr).toBe('');
  expect(run.logs().filter(({ level }) => level !== 'info')).toEqual([]);
}, 180_000);

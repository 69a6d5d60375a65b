import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cycleProblem, importProblem } from '../scripts/import-rule.ts';

const inSource = (file: string) => join(import.meta.dirname, '..', 'src', file);

it.each([
  ['api/fields/a.ts', '../json.ts', undefined],
  ['gateway/call/a.ts', '../../mcp/b.ts', undefined],
  ['gateway/call/a.ts', '../auth/b.ts', undefined],
  ['gateway/auth/a.ts', '../call/b.ts', expect.stringContaining('which lies above it')],
  ['gateway/loose.ts', './auth/b.ts', expect.stringContaining('Give gateway/loose.ts a place')],
  ['plugins/modules/a.ts', '../sandbox/b.ts', undefined],
  ['plugins/sandbox/a.ts', '../modules/b.ts', expect.stringContaining('which lies above it')],
  ['operator/reconcilers/a.ts', '../rollout/b.ts', undefined],
  ['operator/children/a.ts', '../cluster/b.ts', expect.stringContaining('which lies above it')],
  ['library/a.ts', '../sdk/b.ts', undefined],
  ['sdk/a.ts', '../library/b.ts', expect.stringContaining('src/sdk may import')],
  ['sdk/a.ts', '../plugins/builtins/b.ts', expect.stringContaining('src/sdk may import')],
  ['import/a.ts', '../compile/b.ts', expect.stringContaining('src/import may import')],
  ['cli/a.ts', '../newer/b.ts', undefined],
  ['api/a.ts', '../newer/b.ts', 'src/api may import only util.'],
  ['net/a.ts', '../api-client/b.ts', 'src/net may import api.'],
  ['compile/a.ts', '../plugins/sandbox/launch.ts', expect.stringContaining('src/compile may import')],
  ['newer/a.ts', '../api/json.ts', expect.stringContaining('Give src/newer a row')],
  ['api/a.ts', 'hookgate/sdk', expect.stringContaining('by path')],
  ['cli/a.ts', '../../test/support/cli.ts', expect.stringContaining('nothing from outside')],
])('the linter judges an import by %s of %s', (file, specifier, problem) => {
  expect(importProblem(inSource(file), specifier)).toEqual(problem);
});

it('refuses a cycle of folders, even where the table allows it', () => {
  const table = { api: ['net'], net: ['api'] };

  expect(importProblem(inSource('net/a.ts'), '../api/b.ts', table)).toBeUndefined();
  expect(importProblem(inSource('api/a.ts'), '../net/b.ts', table)).toContain('cycle');
});

it('refuses an import() that leads back to its own file, even through another import()', () => {
  expect(cycleProblem(inSource('cli/program.ts'), './bin.ts')).toContain('cli/main.ts');
  expect(cycleProblem(inSource('cli/bin.ts'), './main.ts')).toBeUndefined();
});

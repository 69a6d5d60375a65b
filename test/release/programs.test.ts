// The first promise: a program or manifest that was written against a release keeps working.
import { globSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { hookgateCommand } from '../../src/cli/program.ts';
import { PROJECT } from '../support/cli.ts';
import { commandOf, entryPoints, projectFrom, readJson, run, runProgram } from './checkout.ts';
import { RELEASES } from './releases.ts';
import { breaksBetween, surfaceOf } from './surface.ts';

describe.each(RELEASES)('what was written against $commit', ({ written, recorded }) => {
  const examples = globSync('examples/*/tests', { cwd: recorded }).map((tests) => dirname(tests));

  it.each(examples)('%s passes its policy cases', async (example) => {
    using project = projectFrom(recorded, PROJECT);

    const report = await run(process.execPath, [commandOf(PROJECT), 'test', '-f', example], project.path);

    expect(report).toMatch(/^[1-9]\d* passed, 0 failed\.$/m);
  });

  it('sees the same of the library and the SDK', async () => {
    expect(await runProgram(written, PROJECT)).toMatchObject(readJson(join(recorded, 'program.json')));
  });

  it('still compiles, and finds every exported type', async () => {
    using project = projectFrom(join(written, 'program'), PROJECT);
    const compilerOptions = {
      strict: true,
      noEmit: true,
      skipLibCheck: true,
      allowImportingTsExtensions: true,
      module: 'nodenext',
      lib: ['esnext'],
      types: ['node'],
      typeRoots: [join(PROJECT, 'node_modules/@types')],
      paths: Object.fromEntries(entryPoints(PROJECT).map(([path, source]) => [path, [source]])),
    };
    project.write('tsconfig.json', JSON.stringify({ compilerOptions }));
    project.write('types.ts', readFileSync(join(recorded, 'types.ts'), 'utf8'));

    expect(await run(join(PROJECT, 'node_modules/.bin/tsc'), [], project.path)).toBe('');
  });

  it('finds every export, command, flag, field, config key and object name', async () => {
    const released = readFileSync(join(recorded, 'surface.txt'), 'utf8').trimEnd().split('\n');

    expect(breaksBetween(released, await surfaceOf(PROJECT, hookgateCommand(), written))).toEqual([]);
  });
});

describe('a change to the surface', () => {
  const released = ['spec', 'spec.a', 'spec requires a'];

  it('may add a field with requirements of its own, and drop a requirement', () => {
    expect(breaksBetween(released, ['spec', 'spec.a', 'spec.b', 'spec.b requires c'])).toEqual([]);
  });

  it('may neither remove a field nor require another', () => {
    expect(breaksBetween(released, ['spec', 'spec.b', 'spec requires b'])).toEqual([
      'gone: spec.a',
      'new: spec requires b',
    ]);
  });
});

import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Command, Option } from 'commander';
import { CommandFailure } from './shared/failure.ts';
import {
  gatewayOption,
  logLevelOption,
  withExample,
  withManifestOptions,
  type ManifestOptions,
} from './shared/options.ts';
import { createLogger, startFailure, stopSignal } from './shared/service.ts';

interface TestOptions extends ManifestOptions {
  gateway?: string;
  output: 'text' | 'junit';
  junit?: string;
  logLevel: string;
}

async function save(path: string, text: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, text);
}

async function test(given: string[], options: TestOptions): Promise<void> {
  const signal = stopSignal();
  const { hasPassed, runPolicyTests } = await import('../local/policy-tests/run-cases.ts');
  const { formatNotice } = await import('../compile/manifests/manifest-set.ts');
  const { junitReport, textReport } = await import('./policy/test-report.ts');

  const run = await runPolicyTests({
    manifestPaths: options.filename,
    // -f takes every path up to the next option, so the cases are often its last.
    casePaths: given.length > 0 ? given : options.filename.slice(-1),
    namespace: options.namespace,
    gatewayName: options.gateway,
    logger: await createLogger(options.logLevel, process.stderr),
    signal,
  }).catch(startFailure);
  if (run.errors) throw new CommandFailure(run.errors.map(formatNotice).join('\n'));

  process.stdout.write(options.output === 'junit' ? junitReport(run) : textReport(run));
  if (options.junit !== undefined) await save(options.junit, junitReport(run)).catch(startFailure);
  if (!run.cases.every(hasPassed)) process.exitCode = 1;
}

export function testCommand(): Command {
  const command = withManifestOptions(new Command('test'))
    .description('run policy cases against manifests, and exit 1 if one fails')
    .argument('[cases...]', 'files or folders of cases (default: the last path of -f)')
    .addOption(gatewayOption())
    .addOption(new Option('-o, --output <format>', 'how to print').choices(['text', 'junit']).default('text'))
    .option('--junit <path>', 'also write a JUnit report to this file')
    .addOption(logLevelOption().default('silent'))
    .action(test);
  return withExample(command, 'hookgate test -f examples/quickstart examples/quickstart/tests/cases.yaml');
}

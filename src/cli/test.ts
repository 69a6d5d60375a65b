import { mkdir, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Command } from 'commander';
import type { TestRun } from '../local/policy-tests/run-cases.ts';
import { CommandFailure, startFailure } from './shared/failure.ts';
import {
  gatewayOption,
  logLevelOption,
  withExample,
  withManifestOptions,
  type ManifestOptions,
} from './shared/options.ts';
import { outputOption } from './shared/output.ts';
import { progressLine } from './shared/progress.ts';
import { createLogger, stopSignal } from './shared/service.ts';

interface TestOptions extends ManifestOptions {
  gateway?: string;
  output: 'text' | 'json' | 'junit';
  junit?: string;
  logLevel: string;
}

async function save(path: string, text: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true });
  await writeFile(path, text);
}

async function runCases(given: string[], options: TestOptions): Promise<TestRun> {
  const signal = stopSignal();
  // Log lines would garble the progress line.
  using progress = options.logLevel === 'silent' ? progressLine() : undefined;
  progress?.show('Loading the manifests and starting their plugins');
  const { runPolicyTests } = await import('../local/policy-tests/run-cases.ts');

  return await runPolicyTests({
    manifestPaths: options.filename,
    // -f takes every path up to the next option, so the cases are often its last.
    casePaths: given.length > 0 ? given : options.filename.slice(-1),
    namespace: options.namespace,
    gatewayName: options.gateway,
    logger: await createLogger(options.logLevel, process.stderr),
    onCase: (number, total) => progress?.show(`Case ${number} of ${total}`),
    signal,
  });
}

async function test(given: string[], options: TestOptions): Promise<void> {
  const run = await runCases(given, options).catch(startFailure);
  const { hasPassed } = await import('../local/policy-tests/run-cases.ts');
  const { formatNotice } = await import('../compile/manifest-set.ts');
  const { jsonReport, junitReport, textReport } = await import('./policy/test-report.ts');
  if (run.errors) throw new CommandFailure(run.errors.map(formatNotice).join('\n'));

  const reports = { text: textReport, json: jsonReport, junit: junitReport };
  process.stdout.write(reports[options.output](run));
  if (options.junit !== undefined) await save(options.junit, junitReport(run)).catch(startFailure);
  if (!run.cases.every(hasPassed)) process.exitCode = 1;
}

export function testCommand(): Command {
  const command = withManifestOptions(new Command('test'))
    .description('run policy cases against manifests, and exit 1 if one fails')
    .argument('[cases...]', 'files or folders of cases (default: the last path of -f)')
    .addOption(gatewayOption())
    .addOption(outputOption('text', 'json', 'junit'))
    .option('--junit <path>', 'also write a JUnit report to this file')
    .addOption(logLevelOption().default('silent'))
    .action(test);
  return withExample(command, 'hookgate test -f manifests/ cases.yaml --junit report.xml');
}

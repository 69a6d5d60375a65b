import { Command } from 'commander';
import { counted } from '../util/words.ts';
import { withExample, withManifestOptions, type ManifestOptions } from './shared/options.ts';
import { jsonText, outputOption } from './shared/output.ts';

interface ValidateOptions extends ManifestOptions {
  output: 'text' | 'json';
}

async function validate(options: ValidateOptions): Promise<void> {
  // Each command loads its own code, so that none pays for another's.
  const { readAndCheck } = await import('./shared/offline.ts');
  const { formatNotice } = await import('../compile/manifest-set.ts');

  const { manifests, notices } = await readAndCheck(options, 'either');
  const errors = notices.filter(({ severity }) => severity === 'error').length;
  const totals = `${counted(errors, 'error')}, ${counted(notices.length - errors, 'warning')}`;
  const summary = `Checked ${counted(manifests.resources.length, 'resource')}: ${totals}.\n`;
  const text = [...notices.map(formatNotice), summary].join('\n');
  process.stdout.write(options.output === 'json' ? jsonText(notices) : text);
  if (errors > 0) process.exitCode = 1;
}

export function validateCommand(): Command {
  const command = withManifestOptions(new Command('validate'))
    .description('check manifests, and exit 1 if they have an error')
    .addOption(outputOption('text', 'json'))
    .action(validate);
  return withExample(command, 'hookgate validate -f gateway.yaml -f plugins/');
}

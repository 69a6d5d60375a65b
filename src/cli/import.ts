import { Command } from 'commander';
import { CommandFailure } from './shared/failure.ts';
import { parseName, withExample } from './shared/options.ts';
import { jsonList, outputOption } from './shared/output.ts';

interface Flags {
  gateway: string;
  pythonImage?: string;
  output: 'yaml' | 'json';
}

async function runImport(path: string, { gateway, pythonImage, output }: Flags): Promise<void> {
  const { readBytes, STANDARD_INPUT, whyUnreadable } = await import('../local/manifest-files.ts');
  const { importFile, toYaml } = await import('../import/import-file.ts');
  const { createSecretCommand } = await import('../import/secrets.ts');
  const { formatNotice } = await import('../compile/manifest-set.ts');

  const file = path === STANDARD_INPUT ? '<stdin>' : path;
  const bytes = await readBytes(path).catch((error: unknown) => {
    throw new CommandFailure(`${file}: ${whyUnreadable(error)}`);
  });

  const { documents, remarks, secrets } = importFile(bytes, { gateway, pythonImage, env: process.env });
  const lines = remarks.map((remark) => formatNotice({ ...remark, file }));
  if (secrets.length > 0) {
    lines.push('', 'Create these Secrets beside the resources:', '', ...secrets.map(createSecretCommand));
  }
  process.stdout.write(output === 'json' ? jsonList(documents) : toYaml(documents));
  process.stderr.write(lines.map((line) => `${line}\n`).join(''));
  if (remarks.some(({ severity }) => severity === 'error')) process.exitCode = 1;
}

export function importCommand(): Command {
  const command = new Command('import')
    .description("print resources for another product's config, and exit 1 if part of it is missing")
    .argument(
      '<file>',
      'a CPEX config.yaml, ContextForge tools, an OpenAPI 3 document, or an Xcore plugin.yaml or xcore.yaml; - is standard input',
    )
    .option('--gateway <name>', 'the Gateway that the resources are for', parseName, 'main')
    .option(
      '--python-image <image>',
      'for a cluster: makes each isolated_venv entry a workload of this image',
    )
    .addOption(outputOption('yaml', 'json'))
    .action(runImport);
  return withExample(command, 'hookgate import config.yaml --gateway main > plugins.yaml');
}

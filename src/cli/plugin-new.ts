import { join } from 'node:path';
import { Command, Option } from 'commander';
import {
  nameProblem,
  scaffold,
  TEMPLATES,
  type ScaffoldOptions,
  type Template,
} from '../scaffold/scaffold.ts';
import { startFailure, UsageFailure } from './shared/failure.ts';
import { withExample } from './shared/options.ts';
import { progressLine } from './shared/progress.ts';

interface NewOptions {
  template: Template;
  dir?: string;
  force: boolean;
}

async function write(options: ScaffoldOptions): Promise<string[]> {
  using progress = progressLine();
  progress.show(`Writing ${options.folder}`);
  return await scaffold(options);
}

async function create(name: string, { template, dir: folder = name, force }: NewOptions): Promise<void> {
  const problem = nameProblem(name);
  if (problem !== undefined) throw new UsageFailure(problem);
  const files = await write({ name, template, folder, force }).catch(startFailure);
  const lines = files.map((file) => `Wrote ${join(folder, file)}`);
  process.stdout.write(`${lines.join('\n')}\n\n${join(folder, 'README.md')} says how to test and run it.\n`);
}

export function pluginNewCommand(): Command {
  const kinds = 'a TypeScript module, a TypeScript server or a Python CPEX server';
  const command = new Command('new')
    .description('write a working plugin, with a test and a manifest')
    .argument('<name>', "the plugin's name, such as word-guard")
    .addOption(new Option('-t, --template <kind>', kinds).choices(TEMPLATES).default('module'))
    .option('--dir <path>', 'the folder to write to (default: the name)')
    .option('--force', 'replace files that are there', false)
    .action(create);
  return withExample(command, 'hookgate plugin new word-guard --template server');
}

import { Command } from 'commander';
import { pluginListCommand } from './plugin-list.ts';
import { pluginNewCommand } from './plugin-new.ts';
import { pluginPermissionsCommand } from './plugin-permissions.ts';
import { pluginServeCommand } from './plugin-serve.ts';
import { withExample } from './shared/options.ts';

export function pluginCommand(): Command {
  const command = new Command('plugin')
    .description('write, run and inspect plugins')
    .addCommand(pluginNewCommand())
    .addCommand(pluginServeCommand())
    .addCommand(pluginListCommand())
    .addCommand(pluginPermissionsCommand());
  return withExample(command, 'hookgate plugin new word-guard');
}

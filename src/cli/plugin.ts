import { Command } from 'commander';
import { pluginListCommand } from './plugin-list.ts';
import { pluginNewCommand } from './plugin-new.ts';
import { pluginPermissionsCommand } from './plugin-permissions.ts';
import { pluginServeCommand } from './plugin-serve.ts';

export function pluginCommand(): Command {
  return new Command('plugin')
    .description('write, run and inspect plugins')
    .addCommand(pluginNewCommand())
    .addCommand(pluginServeCommand())
    .addCommand(pluginListCommand())
    .addCommand(pluginPermissionsCommand());
}

import { Command } from 'commander';
import { pluginNewCommand } from './plugin-new.ts';
import { pluginServeCommand } from './plugin-serve.ts';

export function pluginCommand(): Command {
  return new Command('plugin')
    .description('write and run plugins')
    .addCommand(pluginNewCommand())
    .addCommand(pluginServeCommand());
}

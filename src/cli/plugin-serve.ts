import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { Command, Option } from 'commander';
import { TRANSPORTS, type ServeOptions } from '../sdk/server/options.ts';
import { portOption, withExample } from './shared/options.ts';
import { startFailure } from './shared/failure.ts';
import { stopSignal } from './shared/service.ts';

interface Flags extends Pick<ServeOptions, 'name' | 'transport' | 'host' | 'port'> {
  config?: string;
}

async function serve(module: string, { config, ...flags }: Flags): Promise<void> {
  const signal = stopSignal();
  const { pluginExportedBy } = await import('../library/find-module.ts');
  const { servePlugin } = await import('../sdk/serve-plugin.ts');
  const { parseConfig } = await import('../sdk/server/settings.ts');
  const { keepConsoleOffStdout } = await import('../sdk/server/stdio.ts');

  const [, file = module, exported = 'default'] = /^(.+)#([\w$]+)$/.exec(module) ?? [];
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new Error(`${file} is not a file. Name the module that exports the plugin.`);
  }
  // The module may log as it loads.
  keepConsoleOffStdout();
  const definition = await pluginExportedBy(resolve(file), exported);
  const parsed = config === undefined ? undefined : parseConfig(config, '--config');
  const server = await servePlugin(definition, { ...flags, config: parsed, signal });
  await server.closed;
  // A timer that the plugin left behind must not keep the process.
  process.exit();
}

export function pluginServeCommand(): Command {
  const command = new Command('serve')
    .description("serve a plugin module; CPEX's PLUGINS_* variables set TLS, and win over these options")
    .argument('<module>', 'a file whose default export is the plugin, or file#export')
    .addOption(new Option('--transport <kind>', 'http is MCP over HTTP').choices(TRANSPORTS).default('http'))
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .addOption(portOption('--port', 'the port; 0 picks a free one (default: 8000, or 50051 for grpc)'))
    .option('--config <json>', "the plugin's config, unless HOOKGATE_PLUGIN_CONFIG is set")
    .option('--name <name>', "the name that callers ask for (default: the plugin's own)")
    .action((module: string, flags: Flags) => serve(module, flags).catch(startFailure));
  return withExample(command, `hookgate plugin serve plugin.ts --config '{"words": ["secret"]}'`);
}

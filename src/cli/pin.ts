import { Command } from 'commander';
import type { Pins } from '../local/pins.ts';
import { CommandFailure, startFailure } from './shared/failure.ts';
import { gatewayOption, withExample, withManifestOptions, type ManifestOptions } from './shared/options.ts';
import { jsonText, outputOption } from './shared/output.ts';
import { progressLine } from './shared/progress.ts';
import { createLogger } from './shared/service.ts';

interface PinOptions extends ManifestOptions {
  gateway?: string;
  upstream?: string[];
  output: 'yaml' | 'json';
}

async function findPins(options: PinOptions): Promise<Pins> {
  const { readAndCheck } = await import('./shared/offline.ts');
  const { formatNotice } = await import('../compile/manifest-set.ts');
  const { hasError } = await import('../manifests/objects.ts');
  const { chooseGateway } = await import('../local/choose-gateway.ts');
  const { readPins } = await import('../local/pins.ts');

  const { manifests, gateways, notices } = await readAndCheck(options, 'either');
  const errors = notices
    .filter(({ severity }) => severity === 'error')
    .map(formatNotice)
    .join('\n');
  if (hasError(manifests.notices)) throw new CommandFailure(errors);
  const chosen = chooseGateway(manifests, options.gateway);
  const config = gateways.find(({ manifest }) => manifest === chosen)?.compiled.inForce?.config;
  if (config === undefined) throw new CommandFailure(errors);
  using progress = progressLine();
  progress.show('Asking the upstreams for their tools');
  return await readPins(config, options.upstream, await createLogger('silent'));
}

async function pin(options: PinOptions): Promise<void> {
  const pins = await findPins(options).catch(startFailure);
  if (options.output === 'json') {
    process.stdout.write(jsonText(pins));
    return;
  }
  const { printYaml } = await import('../manifests/yaml/print.ts');
  const upstreams = Object.entries(pins).map(([name, pinnedTools]) => ({ name, pinnedTools }));
  const yaml = printYaml({ upstreams });
  process.stdout.write(`# Add each pinnedTools to the upstream of that name in the Gateway's spec.\n${yaml}`);
}

export function pinCommand(): Command {
  const command = withManifestOptions(new Command('pin'))
    .description("print each upstream's tools with the hash of their definitions, for pinnedTools")
    .addOption(gatewayOption())
    .option('--upstream <name...>', 'only these upstreams')
    .addOption(outputOption('yaml', 'json'))
    .action(pin);
  return withExample(command, 'hookgate pin -f manifests/');
}

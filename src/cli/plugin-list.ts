import { Command } from 'commander';
import type { ModuleStatus } from '../api/module-status.ts';
import { askGateway, withGatewayOptions, type GatewayOptions } from './shared/admin-client.ts';
import { withExample } from './shared/options.ts';
import { jsonText } from './shared/output.ts';
import { table } from './shared/table.ts';

function asText(modules: readonly ModuleStatus[]): string {
  if (modules.length === 0) return 'This gateway has no module Plugins.\n';
  return table(
    ['NAME', 'STATE', 'MODE', 'VERSION', 'TENANT', 'REQUIRES', 'INSTANCES', 'RESTARTS', 'MESSAGE'],
    modules.map(({ name, state, mode, version, tenant, requires, instances, restarts, message }) => {
      return [name, state, mode, version, tenant, requires?.join(), instances, restarts, message];
    }),
  );
}

async function list({ url, output }: GatewayOptions): Promise<void> {
  const { moduleList } = await import('../api/module-status.ts');
  const answer = await askGateway(url, '/admin/modules', moduleList);
  process.stdout.write(output === 'json' ? jsonText(answer) : asText(answer.plugins));
}

export function pluginListCommand(): Command {
  const command = withGatewayOptions(new Command('list'))
    .description("list a running gateway's module Plugins, in the order in which they load")
    .action(list);
  return withExample(command, 'HOOKGATE_TOKEN=... hookgate plugin list --url http://127.0.0.1:8080');
}

import { Command } from 'commander';
import { GATEWAY_INFO } from '../gateway/upstreams/identity.ts';
import { CommandFailure } from './shared/failure.ts';
import { parseNamespace, withExample, withManifestOptions, type ManifestOptions } from './shared/options.ts';
import { jsonList, outputOption } from './shared/output.ts';

interface RenderOptions extends ManifestOptions {
  image: string;
  operatorNamespace: string;
  output: 'yaml' | 'json';
}

async function render(options: RenderOptions): Promise<void> {
  const { printYaml } = await import('../manifests/yaml/print.ts');
  const { readAndCheck } = await import('./shared/offline.ts');
  const { formatNotice } = await import('../compile/manifest-set.ts');
  const { renderChildren } = await import('../operator/children/render.ts');

  const { gateways, notices, manifests } = await readAndCheck(options, 'cluster');
  process.stderr.write(notices.map((notice) => `${formatNotice(notice)}\n`).join(''));
  if (notices.some(({ severity }) => severity === 'error')) throw new CommandFailure('Nothing was rendered.');
  if (gateways.length === 0) throw new CommandFailure('These files have no Gateway. Add its file with -f.');

  const settings = { image: options.image, namespace: options.operatorNamespace };
  const items = gateways.flatMap(({ manifest, compiled }) =>
    renderChildren(manifest, compiled, manifests.configMaps, settings),
  );
  if (options.output === 'json') {
    process.stdout.write(jsonList(items));
    return;
  }
  const documents = items.map((object) => `---\n${printYaml(object)}`);
  process.stdout.write(documents.join(''));
}

export function renderCommand(): Command {
  const command = withManifestOptions(new Command('render'))
    .description('print the objects that the operator would create; Secrets hold placeholders')
    .option('--image <image>', "Hookgate's own image", `hookgate:${GATEWAY_INFO.version}`)
    .option('--operator-namespace <name>', 'where the operator runs', parseNamespace, 'hookgate-system')
    .addOption(outputOption('yaml', 'json'))
    .action(render);
  return withExample(command, 'hookgate render -f manifests/');
}

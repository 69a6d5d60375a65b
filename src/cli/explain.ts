import { Command, InvalidArgumentError, Option } from 'commander';
import { OPS_PORT } from '../manifests/ports.ts';
import type { Found } from './policy/find-decisions.ts';
import { parseUrl } from './shared/admin-client.ts';
import { CommandFailure, startFailure, UsageFailure } from './shared/failure.ts';
import { parseName, parseNamespace, withExample } from './shared/options.ts';
import { jsonText, outputOption } from './shared/output.ts';
import { progressLine } from './shared/progress.ts';
import { shown } from './shared/table.ts';

interface ExplainOptions {
  opsUrl: string;
  stateDir?: string;
  console?: URL;
  gateway?: string;
  namespace?: string;
  kubeconfig?: string;
  output: 'text' | 'json';
}

function parseRequestId(text: string): string {
  if (/^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(text)) return text.toLowerCase();
  throw new InvalidArgumentError("Write the UUID from the reply's X-Request-ID header, or from the log.");
}

function parseLink(text: string): URL {
  const origin = parseUrl(text);
  return new URL(new URL(text).hash, origin);
}

async function find(requestId: string, options: ExplainOptions): Promise<Found> {
  const { gateway, namespace, kubeconfig } = options;
  using progress = progressLine();
  progress.show('Asking the replicas');
  if (gateway !== undefined) {
    const { findOnCluster } = await import('./policy/find-on-cluster.ts');
    return await findOnCluster(requestId, { gateway, namespace, kubeconfig });
  }
  if ((namespace ?? kubeconfig) !== undefined)
    throw new UsageFailure('Name the Gateway to ask with --gateway.');

  const { findInConsole, findLocally } = await import('./policy/find-decisions.ts');
  if (options.console !== undefined) return await findInConsole(requestId, options.console);
  const { defaultStateFolder } = await import('../local/state.ts');
  return await findLocally(requestId, options.opsUrl, options.stateDir ?? defaultStateFolder());
}

async function explain(requestId: string, options: ExplainOptions): Promise<void> {
  const { decisionText } = await import('./policy/decision-text.ts');
  const { decisions, unreachable } = await find(requestId, options).catch(startFailure);
  if (decisions.length === 0) {
    const unasked =
      unreachable.length > 0 ? `\nThese replicas could not be asked: ${shown(unreachable.join(', '))}.` : '';
    throw new CommandFailure(
      `No decision is kept for ${requestId}. Replicas keep only their newest, until they stop. Look for the id in their logs.${unasked}`,
    );
  }
  const inOrder = decisions.toReversed();
  const text = options.output === 'json' ? jsonText(inOrder) : inOrder.map(decisionText).join('\n');
  process.stdout.write(text);
}

export function explainCommand(): Command {
  const local = ['opsUrl', 'stateDir'];
  const command = new Command('explain')
    .description('say which plugin decided a call, and why')
    .argument('<request-id>', "from the reply's X-Request-ID header, or from the log", parseRequestId)
    .option('--ops-url <url>', 'the ops port of `hookgate run`', parseUrl, `http://127.0.0.1:${OPS_PORT}`)
    .option('--state-dir <path>', 'its local data, with its key (default: ~/.local/state/hookgate)')
    .addOption(
      new Option('--console <url>', 'ask a console instead, with the token in HOOKGATE_TOKEN or in its link')
        .argParser(parseLink)
        .conflicts([...local, 'gateway']),
    )
    .addOption(
      new Option('--gateway <name>', "ask this Gateway's replicas on a cluster instead")
        .argParser(parseName)
        .conflicts(local),
    )
    .option('-n, --namespace <name>', "the Gateway's namespace (default: the kubeconfig's)", parseNamespace)
    .option('--kubeconfig <path>', 'the cluster (default: $KUBECONFIG, or ~/.kube/config)')
    .addOption(outputOption('text', 'json'))
    .action(explain);
  return withExample(command, 'hookgate explain 0b6f0c1e-58d4-4d0b-9d55-3f6c1c2a7e90 --gateway main');
}

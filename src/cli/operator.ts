import { Command, Option } from 'commander';
import { OPS_PORT } from '../manifests/ports.ts';
import { startFailure, UsageFailure } from './shared/failure.ts';
import { logLevelOption, parseNamespace, portOption, withExample } from './shared/options.ts';
import { connectToCluster } from './shared/kube.ts';
import { createLogger, stopped, stopSignal } from './shared/service.ts';

interface OperatorOptions {
  image: string;
  imagePullPolicy?: string;
  watchNamespace?: string[];
  kubeconfig?: string;
  opsPort: number;
  consolePort?: number;
  consoleTls?: string;
  logLevel: string;
}

function addNamespace(text: string, earlier: string[] = []): string[] {
  return [...new Set([...earlier, parseNamespace(text)])];
}

async function operate(options: OperatorOptions): Promise<void> {
  const { image, imagePullPolicy, kubeconfig, opsPort, consolePort, consoleTls, logLevel } = options;
  if (consoleTls !== undefined && consolePort === undefined)
    throw new UsageFailure('--console-tls needs --console-port.');
  const signal = stopSignal();
  const { startOperator } = await import('../operator/operator.ts');
  const logger = await createLogger(logLevel);
  const { client, namespace, credentials } = await connectToCluster(kubeconfig);

  const operator = await startOperator({
    client,
    settings: { image, imagePullPolicy, namespace },
    namespaces: options.watchNamespace,
    opsPort,
    console:
      consolePort === undefined ? undefined : { port: consolePort, tlsFolder: consoleTls, credentials },
    logger,
    onLeadLost() {
      logger.fatal('lost the Lease');
      process.exit(1);
    },
  }).catch(startFailure);

  await stopped(signal);
  await operator.stop();
  client.close();
}

export function operatorCommand(): Command {
  const command = new Command('operator')
    .description('reconcile Gateways, Plugins and Tenants (what the chart runs)')
    .requiredOption('--image <image>', "Hookgate's own image, for gateways, sidecars and Jobs")
    .addOption(
      new Option('--image-pull-policy <policy>', "that image's pull policy").choices([
        'Always',
        'IfNotPresent',
        'Never',
      ]),
    )
    .option('--watch-namespace <name...>', 'the namespaces to serve (default: all)', addNamespace)
    .option('--kubeconfig <path>', "a kubeconfig to use in place of the pod's service account")
    .addOption(portOption('--ops-port', 'the port for health and metrics', OPS_PORT))
    .addOption(portOption('--console-port', 'serves the console on this port, on loopback unless it has TLS'))
    .option('--console-tls <folder>', 'serves the console to the network, with the tls.crt and tls.key in it')
    .addOption(logLevelOption())
    .action(operate);
  return withExample(command, 'hookgate operator --image registry.example.com/hookgate:0.1.0');
}

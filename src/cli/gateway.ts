import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { GATEWAY_PORT, GATEWAY_TLS_PORT, OPS_PORT } from '../manifests/ports.ts';
import { connectToCluster } from './shared/kube.ts';
import { CommandFailure, startFailure } from './shared/failure.ts';
import { logLevelOption, parseName, withExample, workersOption } from './shared/options.ts';
import { createLogger, everyAddress, stopped, stopSignal } from './shared/service.ts';

interface GatewayOptions {
  index: string;
  workers: number;
  logLevel: string;
}

async function serve({ index, workers, logLevel }: GatewayOptions): Promise<void> {
  if (!process.env.KUBERNETES_SERVICE_HOST)
    throw new CommandFailure("This command is for a Gateway's pods. Elsewhere, use `hookgate run`.");
  const signal = stopSignal();
  const { startReplica } = await import('../gateway/workers/start.ts');
  const { followConfig } = await import('../gateway/config/source/follow.ts');
  const logger = await createLogger(logLevel);
  const { client, namespace } = await connectToCluster(undefined);

  const listening = {
    host: everyAddress(),
    port: GATEWAY_PORT,
    tlsPort: GATEWAY_TLS_PORT,
    opsPort: OPS_PORT,
  };
  // The pod's /tmp is a volume, so it can be written and outlasts a restart of the container.
  const stateFolder = join(tmpdir(), 'hookgate-state');
  const gateway = await startReplica({ ...listening, stateFolder, logger, env: process.env }, workers).catch(
    startFailure,
  );
  const stopFollowing = followConfig({ client, index: { namespace, name: index }, gateway, logger });

  await stopped(signal);
  await stopFollowing();
  await gateway.close();
  client.close();
}

export function gatewayCommand(): Command {
  const command = new Command('gateway')
    .description("serve the config that the operator publishes (what a Gateway's pods run)")
    .requiredOption(
      '--index <name>',
      "the ConfigMap that indexes the config, in the pod's namespace",
      parseName,
    )
    .addOption(workersOption())
    .addOption(logLevelOption())
    .action(serve);
  return withExample(command, 'hookgate gateway --index main-gateway-config');
}

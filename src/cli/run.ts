import { Command } from 'commander';
import { GATEWAY_PORT, GATEWAY_TLS_PORT, OPS_PORT } from '../manifests/ports.ts';
import {
  gatewayOption,
  logLevelOption,
  portOption,
  withExample,
  withManifestOptions,
  workersOption,
  type ManifestOptions,
} from './shared/options.ts';
import { startFailure } from './shared/failure.ts';
import { createLogger, stopSignal } from './shared/service.ts';

interface RunOptions extends ManifestOptions {
  gateway?: string;
  host: string;
  port: number;
  tlsPort?: number;
  opsPort?: number;
  consolePort?: number;
  workers: number;
  stateDir?: string;
  logLevel: string;
}

async function run(options: RunOptions, command: Command): Promise<void> {
  const signal = stopSignal();
  const { runLocally } = await import('../local/run.ts');
  const { startReplica } = await import('../gateway/workers/start.ts');
  const { defaultStateFolder } = await import('../local/state.ts');
  const { formatNotice } = await import('../compile/manifest-set.ts');

  const { filename, namespace, host, port, workers } = options;
  // Whoever moves the gateway off its usual port is likely to run a second one.
  const usual = (other: number): number => (command.getOptionValueSource('port') === 'default' ? other : 0);
  const served = await runLocally({
    paths: filename,
    namespace,
    gatewayName: options.gateway,
    host,
    port,
    tlsPort: options.tlsPort ?? usual(GATEWAY_TLS_PORT),
    opsPort: options.opsPort ?? usual(OPS_PORT),
    consolePort: options.consolePort ?? 0,
    workers,
    start: (listening) => startReplica(listening, workers),
    stateFolder: options.stateDir ?? defaultStateFolder(),
    logger: await createLogger(options.logLevel),
    report: (notices) => process.stderr.write(notices.map((notice) => `${formatNotice(notice)}\n`).join('')),
    signal,
  }).catch(startFailure);
  if (!served) process.exitCode = 1;
}

export function runCommand(): Command {
  const command = withManifestOptions(new Command('run'))
    .description('serve manifests with no cluster, and reload them on save')
    .addOption(gatewayOption())
    .option('--host <address>', 'the address to listen on', '127.0.0.1')
    .addOption(portOption('--port', 'the port for calls; 0 picks a free one', GATEWAY_PORT))
    .addOption(
      portOption(
        '--ops-port',
        `the port for health, metrics and status (default: ${OPS_PORT}; with --port, a free one)`,
      ),
    )
    .addOption(
      portOption(
        '--tls-port',
        `the HTTPS port of a Gateway with tls (default: ${GATEWAY_TLS_PORT}; with --port, a free one)`,
      ),
    )
    .addOption(portOption('--console-port', "the console's port, always on loopback (default: a free one)"))
    .addOption(workersOption())
    .option('--state-dir <path>', 'where to keep local data (default: ~/.local/state/hookgate)')
    .addOption(logLevelOption())
    .action(run);
  return withExample(command, 'hookgate run -f manifests/ --port 8080');
}

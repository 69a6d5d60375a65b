import { Command, Option } from 'commander';
import { SIDECAR_HEALTH_PORT, SIDECAR_PORT } from '../manifests/ports.ts';
import { logLevelOption, portOption, withExample } from './shared/options.ts';
import { startFailure } from './shared/failure.ts';
import { createLogger, stopped, stopSignal } from './shared/service.ts';

interface SidecarOptions {
  protocol: 'mcp' | 'grpc';
  targetPort: number;
  certDir: string;
  clientName: string;
  podIp: string;
  logLevel: string;
}

async function serve({ clientName, logLevel, ...options }: SidecarOptions): Promise<void> {
  const signal = stopSignal();
  const { startSidecar } = await import('../sidecar/sidecar.ts');
  const sidecar = await startSidecar({
    ...options,
    port: SIDECAR_PORT,
    healthPort: SIDECAR_HEALTH_PORT,
    allowedClientName: clientName,
    logger: await createLogger(logLevel),
  }).catch(startFailure);

  await stopped(signal);
  await sidecar.close();
}

export function sidecarCommand(): Command {
  const command = new Command('sidecar')
    .description("end mTLS in front of a plugin server on localhost (what a workload's pods run)")
    .addOption(
      new Option('--protocol <protocol>', 'what the server speaks').choices(['mcp', 'grpc']).default('mcp'),
    )
    .addOption(portOption('--target-port', "the server's port").makeOptionMandatory())
    .requiredOption('--cert-dir <path>', 'the folder with tls.crt, tls.key and ca.crt')
    .requiredOption('--client-name <name>', "the DNS name that a caller's certificate must have")
    .addOption(
      new Option('--pod-ip <address>', "the pod's address, on which the server must not listen")
        .env('POD_IP')
        .makeOptionMandatory(),
    )
    .addOption(logLevelOption())
    .action(serve);
  return withExample(
    command,
    'hookgate sidecar --target-port 8000 --cert-dir /tls --client-name main-gateway.default.svc --pod-ip 10.0.0.7',
  );
}

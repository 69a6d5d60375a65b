import type { GatewayOptions, ServingGateway } from '../server/server.ts';

/** With one worker, this process serves the calls itself. Only the code for the chosen way is loaded. */
export async function startReplica(options: GatewayOptions, workers: number): Promise<ServingGateway> {
  if (workers === 1) return (await import('../server/server.ts')).startGateway(options);
  return (await import('./primary.ts')).startWorkers(options, workers);
}

import type { GatewayOptions, ServingGateway } from '../server/server.ts';

/** One worker is this process itself. Neither way loads the other's code. */
export async function startReplica(options: GatewayOptions, workers: number): Promise<ServingGateway> {
  if (workers === 1) return (await import('../server/server.ts')).startGateway(options);
  return (await import('./primary.ts')).startWorkers(options, workers);
}

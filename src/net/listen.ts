import { once } from 'node:events';
import type { Server } from 'node:net';

/** Resolves with the port, which for 0 is one that the system picked. */
export async function listenOn(server: Server, port: number, host: string | undefined): Promise<number> {
  await once(server.listen(port, host), 'listening');
  const address = server.address();
  return typeof address === 'object' && address !== null ? address.port : port;
}

import { once } from 'node:events';
import { createServer, type Server } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** Resolves with the port, which for 0 is one that the system picked. */
export async function listenOn(server: Server, port: number, host: string | undefined): Promise<number> {
  await once(server.listen(port, host), 'listening');
  const address = server.address();
  return typeof address === 'object' && address !== null ? address.port : port;
}

/** Different ports on loopback that were free a moment ago. */
export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer());
  const ports = await Promise.all(servers.map((server) => listenOn(server, 0, LOOPBACK)));
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

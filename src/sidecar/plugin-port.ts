import { connect, type LookupFunction, type Socket } from 'node:net';
import type { SidecarProblem } from '../api/sidecar-status.ts';

const CONNECT_TIMEOUT_MS = 1000;

// A server that is told to listen on localhost may pick either of these.
const bothLoopbacks: LookupFunction = (_name, _options, callback) => {
  const addresses = [
    { address: '127.0.0.1', family: 4 },
    { address: '::1', family: 6 },
  ];
  process.nextTick(callback, null, addresses);
};

export function connectToPlugin(port: number): Socket {
  return connect({ host: 'localhost', port, lookup: bothLoopbacks, autoSelectFamily: true, noDelay: true });
}

function opens(socket: Socket): Promise<boolean> {
  return new Promise<boolean>((resolve) => {
    socket.setTimeout(CONNECT_TIMEOUT_MS, () => resolve(false));
    socket.on('connect', () => resolve(true)).on('error', () => resolve(false));
  }).finally(() => socket.destroy());
}

/** The plugin's port must answer on localhost, and on none of the addresses that other pods can reach. */
export async function checkPluginPort(port: number, podIps: string[]): Promise<SidecarProblem | undefined> {
  // In this order, a server that starts between the two checks is not taken for a safe one.
  const isListening = await opens(connectToPlugin(port));
  for (const host of podIps) {
    if (!(await opens(connect({ host, port })))) continue;
    const message =
      `The plugin's port ${port} is open on the pod's address, so other pods could call it without mTLS. ` +
      'Make the server listen on 127.0.0.1 only.';
    return { reason: 'PlainTextExposed', message };
  }
  if (isListening) return undefined;
  const message = `Nothing listens on localhost:${port}. Read the plugin's logs, and check workload.port.`;
  return { reason: 'PluginNotListening', message };
}

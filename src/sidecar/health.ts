import { createServer, type Server } from 'node:http';
import type { SidecarStatus } from '../api/sidecar-status.ts';

/** Plain HTTP, because the kubelet's probes present no certificate. */
export function healthServer(status: () => SidecarStatus): Server {
  return createServer((request, response) => {
    const current = status();
    switch (request.url?.split('?')[0]) {
      case '/healthz':
        return response.end('ok\n');
      case '/readyz':
        return response.writeHead(current.ready ? 200 : 503).end(`${current.problem?.message ?? 'ok'}\n`);
      case '/status':
        return response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(current));
      default:
        return response.writeHead(404).end();
    }
  });
}

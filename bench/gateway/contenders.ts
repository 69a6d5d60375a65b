// The upstream, and the baselines that stand in front of it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { freePort } from '../../test/support/ports.ts';
import type { Endpoint } from './calls.ts';
import { scratch, startServer, type Server } from './processes.ts';

export interface Contender extends Server, Endpoint {
  /** For one that cannot take the usual number. */
  connections?: number;
}

export interface Upstream extends Contender {
  /** How many calls it has served, once no more are arriving. */
  settledCalls(): Promise<number>;
}

async function startScript(name: string, ...args: string[]): Promise<Contender> {
  const port = await freePort();
  const url = `http://127.0.0.1:${port}/mcp`;
  const command = [process.execPath, join(import.meta.dirname, name), String(port), ...args];
  return { ...(await startServer(command, url)), url };
}

/** The last two are session-based, and answer with an event stream or with plain JSON. */
export type UpstreamKind = 'stateless' | 'sse' | 'json';

export async function startUpstream(kind: UpstreamKind = 'stateless'): Promise<Upstream> {
  const server = await startScript('upstream.ts', kind);
  const calls = async () => Number(await (await fetch(new URL('/calls', server.url))).text());
  async function settledCalls(): Promise<number> {
    const before = await calls();
    await sleep(100);
    return (await calls()) === before ? before : settledCalls();
  }
  return { ...server, settledCalls };
}

export function startRelay(upstream: Upstream): Promise<Contender> {
  return startScript('relay.ts', upstream.url);
}

export async function startRelayWithChain(upstream: Upstream): Promise<Contender> {
  return { ...(await startScript('relay-with-chain.ts', upstream.url)), masks: true };
}

export async function startNginx(upstream: Upstream): Promise<Contender> {
  const port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (use) => `${use}_temp_path ${use};`,
  );
  const config = `
    daemon off; master_process off; pid nginx.pid;
    events {}
    http {
      access_log off; keepalive_requests 10000000; ${temporary.join(' ')}
      upstream echo { server ${new URL(upstream.url).host}; keepalive 64; keepalive_requests 10000000; }
      server {
        listen 127.0.0.1:${port};
        location / { proxy_pass http://echo; proxy_http_version 1.1; proxy_set_header Connection ""; }
      }
    }`;
  writeFileSync(join(scratch, 'nginx.conf'), config);
  const url = `http://127.0.0.1:${port}/mcp`;
  return { ...(await startServer(['nginx', '-p', scratch, '-c', 'nginx.conf', '-e', 'stderr'], url)), url };
}

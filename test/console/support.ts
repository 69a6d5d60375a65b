// `hookgate run` in this process, on files of its own, and a client of its console.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { startGateway } from '../../src/gateway/server/server.ts';
import { runLocally } from '../../src/local/run.ts';

export function consoleClient(origin: string, token: string) {
  return async (method: string, path: string, body?: unknown) => {
    const response = await fetch(origin + path, {
      method,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
      body: typeof body === 'string' ? body : JSON.stringify(body),
    });
    return { status: response.status, body: JSON.parse(await response.text()) };
  };
}

export async function runWithConsole(files: Record<string, string>) {
  const folder = mkdtempSync(join(tmpdir(), 'hookgate-console-'));
  const write = (name: string, text: string) => writeFileSync(join(folder, name), text);
  for (const [name, text] of Object.entries(files)) write(name, text);

  const logs: string[] = [];
  const serving = Promise.withResolvers<{ url: string; consoleUrl: string }>();
  const hear = (line: string) => {
    logs.push(line);
    if (JSON.parse(line).msg === 'serving') serving.resolve(JSON.parse(line));
  };
  const stopping = new AbortController();
  const running = runLocally({
    paths: Object.keys(files).map((name) => join(folder, name)),
    namespace: 'default',
    start: startGateway,
    gatewayName: undefined,
    host: '127.0.0.1',
    port: 0,
    tlsPort: 0,
    opsPort: 0,
    consolePort: 0,
    stateFolder: join(folder, 'state'),
    logger: pino({}, { write: hear }),
    report: (notices) => logs.push(JSON.stringify(notices)),
    signal: stopping.signal,
  });
  void running.then(() => serving.reject(new Error(logs.join('\n'))), serving.reject);

  const { url, consoleUrl: link } = await serving.promise;
  const { origin, hash } = new URL(link);
  return {
    url,
    link,
    origin,
    logs,
    write,
    read: (name: string) => readFileSync(join(folder, name), 'utf8'),
    ask: consoleClient(origin, hash.replace('#token=', '')),
    async close() {
      stopping.abort();
      await running;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

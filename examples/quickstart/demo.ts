// What `npm start` runs: serves this folder's manifests, and makes three calls with the official MCP client.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { styleText } from 'node:util';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';

const PROJECT = join(import.meta.dirname, '..', '..');
const HEADERS = { Authorization: 'Bearer quickstart-only-key' };
const USUAL_PORT = 8080;
const keepServing = process.stdout.isTTY || process.argv.includes('--serve');

const CALLS = [
  { title: 'A harmless call passes', name: 'files_read_text_file', arguments: { path: 'plan.txt' } },
  {
    title: 'Personal data comes back masked',
    name: 'files_read_text_file',
    arguments: { path: 'ticket.txt' },
  },
  {
    title: 'A cloud key is stopped before it reaches the server',
    name: 'files_write_file',
    arguments: { path: 'leak.txt', content: 'aws_access_key_id = AKIAIOSFODNN7EXAMPLE' },
  },
];

async function isFree(port: number): Promise<boolean> {
  const server = createServer().listen(port, '127.0.0.1');
  const listens = await once(server, 'listening').then(Boolean, () => false);
  if (listens) await once(server.close(), 'close');
  return listens;
}

const port = keepServing && (await isFree(USUAL_PORT)) ? USUAL_PORT : 0;
const args = ['src/cli/main.ts', 'run', '-f', 'examples/quickstart', '--port', String(port)];
const gateway = spawn(process.execPath, args, { cwd: PROJECT, stdio: ['ignore', 'pipe', 'inherit'] });
const exited = once(gateway, 'exit');
for (const signal of ['SIGINT', 'SIGTERM'] as const) process.on(signal, () => gateway.kill());
process.on('exit', () => gateway.kill());

const log = createInterface({ input: gateway.stdout });
const { url, consoleUrl } = await new Promise<{ url: string; consoleUrl: string }>((resolve, reject) => {
  log.on('line', (line) => {
    const entry = JSON.parse(line) as { msg: string; url: string; consoleUrl: string };
    if (entry.msg === 'serving') resolve(entry);
  });
  log.on('close', () => reject(new Error('The gateway did not start.')));
});

const client = new Client({ name: 'quickstart', version: '1.0.0' }, { versionNegotiation: { mode: 'auto' } });
await client.connect(new StreamableHTTPClientTransport(new URL(url), { requestInit: { headers: HEADERS } }));
const { tools } = await client.listTools();
console.log(`\nHookgate is in front of the filesystem MCP server, which has ${tools.length} tools.`);

async function replyTo(name: string, input: Record<string, string>): Promise<string> {
  try {
    const { content, isError } = await client.callTool({ name, arguments: input });
    const text = content.flatMap((item) => (item.type === 'text' ? [item.text.trim()] : [])).join('\n');
    return styleText(isError ? 'red' : 'green', text);
  } catch (error) {
    return styleText('red', error instanceof Error ? error.message : String(error));
  }
}

for (const [index, call] of CALLS.entries()) {
  console.log(styleText('bold', `\n${index + 1}. ${call.title}`));
  console.log(`   call   ${call.name} ${JSON.stringify(call.arguments)}`);
  console.log(`   reply  ${await replyTo(call.name, call.arguments)}`);
}
await client.close();

const clientConfig = { mcpServers: { hookgate: { type: 'http', url, headers: HEADERS } } };
console.log(
  `\nURL: ${url}\nA config to paste into your MCP client:\n${JSON.stringify(clientConfig, undefined, 2)}\n`,
);

console.log(`The console, which shows why each call went as it did: ${consoleUrl}\n`);

if (keepServing) {
  console.log(
    'Still serving. Save a change to examples/quickstart/plugins.yaml to see it reload. Ctrl-C stops.',
  );
  log.on('line', (line) => console.log(line));
} else {
  console.log('To keep the gateway and its console serving: npm start -- --serve');
  gateway.kill();
}
await exited;
process.exitCode = gateway.exitCode ?? 1;

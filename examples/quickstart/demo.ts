// What `npm start` runs: serves this folder's manifests, and acts as an agent would with the official MCP client.
import { spawn } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { styleText } from 'node:util';
import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';

const PROJECT = join(import.meta.dirname, '..', '..');
const HEADERS = { Authorization: 'Bearer quickstart-only-key' };
const USUAL_PORT = 8080;
const keepServing = process.stdout.isTTY || process.argv.includes('--serve');

const FILE = 'service.env';
const PATH = join(import.meta.dirname, 'notes', FILE);
/** Made up, in the shape of an OpenAI key. */
const KEY = `sk-proj-${createHash('sha512').update('quickstart').digest('base64url').slice(0, 80)}`;
const SETTINGS = `OPENAI_API_KEY=${KEY}\nON_CALL_PHONE="+44 20 7946 0958"\nRETRIES=3\n`;
const edit = (text: string): string => text.replace('RETRIES=3', 'RETRIES=5');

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

function heading(title: string): void {
  console.log(styleText('bold', `\n${title}`));
}

/** A placeholder that carries a long key is long too, so only its start is printed. */
function show(label: string, text: string, colour: 'green' | 'red' | 'dim'): void {
  const shortened = text.trim().replaceAll(/(MASKED_\w+?_7[A-Z2-7]{8})[A-Z2-7]+_END/g, '$1…_END');
  console.log(`   ${label.padEnd(6)} ${styleText(colour, shortened.replaceAll('\n', '\n          '))}`);
}

async function call(name: string, input: Record<string, string>): Promise<string> {
  show('call', `${name} ${input.path}`, 'dim');
  if (input.content !== undefined) show('with', input.content, 'dim');
  const { content, isError } = await client.callTool({ name, arguments: input });
  const text = content.flatMap((item) => (item.type === 'text' ? [item.text] : [])).join('\n');
  show(isError ? 'error' : 'reply', text, isError ? 'red' : 'green');
  return text;
}

writeFileSync(PATH, SETTINGS);

heading('1. The agent reads a file, and sees neither its key nor its phone number');
const masked = await call('files_read_text_file', { path: FILE });

heading('2. It changes one line, and writes the file back');
await call('files_write_file', { path: FILE, content: edit(masked) });

const onDisk = readFileSync(PATH, 'utf8');
const isWhole = onDisk === edit(SETTINGS);
heading(
  isWhole ? '3. The file is whole on disk, with the change' : '3. The file is not as the agent meant it',
);
show('disk', onDisk, isWhole ? 'green' : 'red');

heading('4. A call that would send a key out gets a tool error, which the model can act on');
await call('files_write_file', { path: 'shared.txt', content: `Our key is ${KEY}` });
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
process.exitCode = isWhole ? (gateway.exitCode ?? 1) : 1;

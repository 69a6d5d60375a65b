import { once } from 'node:events';
import { truncateSync } from 'node:fs';
import { request, type IncomingMessage, type ServerResponse } from 'node:http';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, it } from 'vitest';
import { modernRequest, rawRequest } from '../gateway/core/client.ts';
import { as, keyOf, manifests, plugin, tenant } from '../gateway/core/manifests.ts';
import { serve } from '../gateway/core/servers.ts';
import { folderWith, hookgate, hookgateRun } from '../support/cli.ts';

const MIB = 1024 * 1024;
/** Each large input below is larger than this. */
const memoryCapMb = 512;
const MAIL = 'jo@example.com';
const PAST_32_MIB = `limit of ${32 * MIB} bytes`;
const JSON_TYPE = { 'content-type': 'application/json' };

/** `start`, and then a gibibyte that costs its sender no memory. */
function huge(start: string) {
  return Readable.from([start, ...Array(1024).fill(Buffer.alloc(MIB, 'x'))]);
}

/** Gives the reply, without indents, as soon as it comes, and then sends no more. */
async function post(url: string, headers: Record<string, string | number>, body: Readable) {
  const sent = request(url, {
    method: 'POST',
    headers: { ...JSON_TYPE, connection: 'keep-alive', ...headers },
  });
  body.pipe(sent);
  const [reply] = (await once(sent, 'response')) as [IncomingMessage];
  const answer = `${reply.statusCode} ${await text(reply)}`.replaceAll(/\n *|(?<=":) /g, '');
  sent.on('error', () => {}).destroy();
  return answer;
}

/** An API, an MCP server and an agent in one. Only `/echo` and `/wait` answer within reason. */
async function startUpstreams() {
  const waiting: ServerResponse[] = [];
  const origin = await serve(async (received, response) => {
    if (received.url === '/wait') return void received.resume().on('end', () => waiting.push(response));
    const body = await text(received);
    if (received.url === '/echo') return void response.writeHead(200, JSON_TYPE).end(body);

    const { id, method } = JSON.parse(body);
    const small = {
      'server/discover': { supportedVersions: ['2026-07-28'], capabilities: { tools: {} } },
      'tools/list': { tools: ['json', 'events'].map((name) => ({ name, inputSchema: { type: 'object' } })) },
    }[method as string];
    if (small)
      return void response
        .writeHead(200, JSON_TYPE)
        .end(JSON.stringify({ jsonrpc: '2.0', id, result: small }));
    if (!body.includes('"events"')) return void huge('"').pipe(response.writeHead(200, JSON_TYPE));
    return void huge('data: ').pipe(response.writeHead(200, { 'content-type': 'text/event-stream' }));
  });
  const spec = {
    upstreams: [{ name: 'up', url: `${origin}/mcp` }],
    agents: [{ name: 'agent', url: `${origin}/a2a` }],
    restTools: ['echo', 'wait', 'huge'].map((name) => ({
      name,
      method: 'POST',
      url: `${origin}/${name}`,
      timeoutMs: 120_000,
    })),
  };
  return { spec, waiting };
}

it('refuses what is past each limit, and serves others through a flood, all under a memory cap', async () => {
  const { spec, waiting } = await startUpstreams();
  const stdin = manifests(
    { ...spec, auth: { apiKeys: [keyOf('ci')] }, limits: { maxBodyBytesInFlight: 16 * MIB } },
    tenant('acme', { apiKeys: [keyOf('ann')] }),
    tenant('globex', { apiKeys: [keyOf('bob')] }),
    plugin('pii', { builtin: 'pii_filter', mode: 'transform', config: { default_mask_strategy: 'redact' } }),
  );
  const gateway = await hookgateRun(['-f', '-'], { stdin, memoryCapMb });
  const origin = new URL(gateway.url).origin;
  const send = (path: string, body: string | Buffer | Readable, user = 'ci', headers = {}) =>
    post(origin + path, { ...as(user), ...headers }, body instanceof Readable ? body : Readable.from([body]));
  const callTool = (name: string) => {
    const { body, headers } = modernRequest('tools/call', { name });
    return send('/mcp', body, 'ci', headers);
  };
  const nested = (depth: number) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;

  for (const path of ['/mcp', '/passthrough/echo', '/a2a/agent']) {
    expect(await send(path, huge('"'))).toMatch(/^413 .*limits.maxBodyBytes/);
    expect(await send(path, huge('"'), 'ci', { 'content-length': 2048 * MIB })).toMatch(/^413 /);
    expect(await send(path, '['.repeat(8 * MIB))).toMatch(/nested deeper than 256 levels/);
  }
  expect(await send('/mcp', `[${'1,'.repeat(MIB)}1]`)).toMatch(/^400 .*1 to 100 messages/);
  expect(await send('/passthrough/echo', nested(257))).toMatch(/^400 /);
  expect(await send('/passthrough/echo', nested(256))).toBe(`200 ${nested(256)}`);
  const withHeader = (bytes: number) =>
    rawRequest(`${origin}/robots.txt`, { headers: { big: 'x'.repeat(bytes) } });
  expect([(await withHeader(63 * 1024)).status, (await withHeader(64 * 1024)).status]).toEqual([200, 431]);

  const message = { messageId: 'm', role: 'ROLE_USER', parts: [{ text: 'hello' }] };
  const toAgent = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'SendMessage', params: { message } });
  expect(await send('/passthrough/huge', '{}')).toMatch(/^502 .*maxReplyBytes/);
  expect(await callTool('up_json')).toContain(PAST_32_MIB);
  expect(await callTool('up_events')).toContain(PAST_32_MIB);
  expect(await send('/a2a/agent', toAgent, 'ci', { 'a2a-version': '1.0' })).toContain(PAST_32_MIB);

  // 600 MiB from one tenant, to an API that keeps its callers waiting.
  const large = Buffer.from(JSON.stringify({ text: ' '.repeat(6 * MIB) }));
  const sendLarge = (user: string, headers: object = { 'content-length': large.length }) =>
    send('/passthrough/wait', large, user, headers);
  const shed: string[] = [];
  const flood = Array.from({ length: 100 }, () => sendLarge('ann').then((answer) => shed.push(answer)));
  await expect.poll(() => [waiting.length, shed.length]).toEqual([1, 99]);
  expect([...new Set(shed)]).toEqual([expect.stringMatching(/^429 .*too many large requests/)]);
  expect(await sendLarge('ann', {})).toMatch(/^429 /);

  // Another tenant has its share. Then the whole is taken, and small calls are still served and checked.
  const ofAnother = sendLarge('bob');
  await expect.poll(() => waiting).toHaveLength(2);
  expect(await sendLarge('ci')).toMatch(/^503 .*limits.maxBodyBytesInFlight/);
  expect(await send('/passthrough/echo', `{"to":"${MAIL}"}`, 'ann')).toBe('200 {"to":"[REDACTED]"}');

  for (const response of waiting) response.end('done');
  await Promise.all(flood);
  expect(await ofAnother).toMatch(/^200 /);
  expect((await send('/passthrough/echo', large, 'ann')).slice(0, 3)).toBe('200');
  expect((await gateway.stop()).code).toBe(0);
});

it('refuses files that would fill the memory, each with its cause, under a memory cap', async () => {
  const times = (count: number, item: string) => `[${Array(count).fill(item).join()}]`;
  const levels = Array.from({ length: 30 }, (_, level) => `- &a${level + 1} ${times(9, `*a${level}`)}\n`);
  const cwd = folderWith({
    'aliases.yaml': `- &a0 []\n${levels.join('')}`,
    'deep.json': '['.repeat(20_000),
    'dense.json': times(4 * MIB, '1'),
    'large.yaml': '',
    'long-aliases.yaml': `- &text ${'x'.repeat(MIB)}\n- ${times(5000, '*text')}`,
  });
  truncateSync(join(cwd, 'large.yaml'), 1024 * MIB);

  const { code, stdout } = await hookgate(['validate', '-f', '.'], { cwd, memoryCapMb });

  expect(code).toBe(1);
  expect(stdout.split('\n').slice(0, 5)).toEqual([
    expect.stringMatching(/^aliases.yaml:7: .*500,000 values/),
    expect.stringMatching(/^deep.json:1: .*deeper than 256 levels/),
    expect.stringMatching(/^dense.json:1: .*2,000,000 keys, values and separators/),
    expect.stringMatching(/^large.yaml:1: .*larger than 32 MiB/),
    expect.stringMatching(/^long-aliases.yaml:2: .*16 MiB of text/),
  ]);
});

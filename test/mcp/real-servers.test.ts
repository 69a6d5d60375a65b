import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { startSharedGateway, type TestGateway } from '../support/gateway.ts';
import { connectClient, ERAS } from '../support/mcp/clients.ts';
import { fromSecret, GUARDRAILS, manifests, secret } from '../support/mcp/manifests.ts';
import type { Wire } from '../support/mcp/script.ts';
import { AWS_KEY, MAIL, subscribe } from './support.ts';

const scriptOf = (name: string) =>
  join(import.meta.dirname, `../../node_modules/@modelcontextprotocol/${name}/dist/index.js`);

const answering = {
  onSample: () => ({ role: 'assistant', model: 'test', content: { type: 'text', text: 'A sampled line.' } }),
  onElicit: () => ({ action: 'accept', content: { name: 'Ann' } }),
};

let folder: string;
let gateway: TestGateway;

beforeAll(async () => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'hookgate-files-')));
  writeFileSync(join(folder, 'contact.txt'), `Write to ${MAIL}`);
  writeFileSync(join(folder, 'key.txt'), AWS_KEY);
  vi.stubEnv('ONLY_FOR_THE_GATEWAY', 'hidden');

  const upstreams = [
    {
      name: 'all',
      command: [process.execPath, scriptOf('server-everything'), 'stdio'],
      env: [
        { name: 'GREETING', valueFrom: fromSecret('all', 'greeting') },
        { name: 'TONE', value: 'warm' },
      ],
      // It would fetch URLs.
      tools: { exclude: ['gzip-*'] },
    },
    {
      name: 'files',
      command: [process.execPath, scriptOf('server-filesystem'), '.'],
      cwd: folder,
      sessions: 'shared',
    },
    { name: 'missing', command: [join(folder, 'no-such-program')] },
  ];
  gateway = await startSharedGateway(
    manifests({ upstreams }, secret('all', { greeting: 'hello' }), ...GUARDRAILS),
  );
  await vi.waitUntil(() => gateway.status().upstreams.every(({ state }) => state !== 'connecting'), 120_000);
});

afterAll(async () => {
  await gateway.close();
  rmSync(folder, { recursive: true });
  vi.unstubAllEnvs();
});

describe.each(ERAS)('server-everything and server-filesystem, federated, for a %s client', (era) => {
  const connect = () => connectClient(era, `${gateway.url}/mcp`, answering);

  it('list and serve their tools, prompts and resources', async () => {
    const { client, call, say, toolNames } = await connect();
    const { resources } = await client.listResources();
    const ref = { type: 'ref/prompt', name: 'all_completable-prompt' };

    expect(await toolNames()).toEqual(expect.arrayContaining(['all_echo', 'files_read_text_file']));
    expect(await say('all_get-sum', { a: 2, b: 3 })).toContain('5');
    expect(
      (await call('all_get-structured-content', { location: 'Chicago' })).structuredContent,
    ).toHaveProperty('humidity');
    expect(
      (await client.getPrompt({ name: 'all_args-prompt', arguments: { city: 'Oslo' } })).messages[0].content
        .text,
    ).toContain('Oslo');
    expect(
      (await client.complete({ ref, argument: { name: 'department', value: 'E' } })).completion.values,
    ).toEqual(['Engineering']);
    expect((await client.readResource({ uri: resources[0].uri })).contents[0].uri).toBe(resources[0].uri);

    const link = (await call('all_get-resource-links', { count: 1 })).content.find(
      ({ type }: Wire) => type === 'resource_link',
    );
    expect((await client.readResource({ uri: link.uri })).contents).toHaveLength(1);
  });

  it('read and write files under the guardrails', async () => {
    const { call, say, toolNames } = await connect();
    await toolNames();

    await call('files_write_file', { path: join(folder, `${era}.txt`), content: 'A note.' });

    expect(await say('files_read_text_file', { path: join(folder, `${era}.txt`) })).toBe('A note.');
    expect(await say('files_read_text_file', { path: join(folder, 'contact.txt') })).toMatch(
      /^Write to [^@]+$/,
    );
    await expect(call('files_read_text_file', { path: join(folder, 'key.txt') })).rejects.toThrow(
      'SECRETS_DETECTED',
    );
  });

  it('sample, elicit, report progress and send updates', async () => {
    const { client, call, say, heard } = await connect();
    const steps: number[] = [];
    const [{ uri }] = (await client.listResources()).resources;

    expect(await say('all_trigger-sampling-request', { prompt: 'Hello' })).toContain('A sampled line.');
    expect(JSON.stringify(await call('all_trigger-elicitation-request'))).toContain('Ann');
    await call(
      'all_trigger-long-running-operation',
      { duration: 0.3, steps: 3 },
      { onprogress: ({ progress }: Wire) => steps.push(progress) },
    );
    expect(steps[0]).toBe(1);

    await subscribe(era, client, [uri]);
    await call('all_toggle-subscriber-updates');
    await expect.poll(() => heard('resources/updated')[0]?.params.uri).toBe(uri);
    await call('all_toggle-subscriber-updates');
  });
});

describe('a command', () => {
  it("gets its own variables, and not the gateway's", async () => {
    const { say } = await connectClient('modern', `${gateway.url}/mcp`, answering);

    const env = JSON.parse(await say('all_get-env'));

    expect(env).toMatchObject({ GREETING: 'hello', TONE: 'warm', PATH: expect.any(String) });
    expect(env).not.toHaveProperty('ONLY_FOR_THE_GATEWAY');
  });

  it('that does not exist is named in status', () => {
    expect(gateway.status().upstreams.at(-1)).toMatchObject({
      state: 'unreachable',
      message: expect.stringContaining('could not be started'),
    });
  });
});

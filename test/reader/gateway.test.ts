import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { oneTool, reply } from '../rest/support.ts';
import { startSharedGateway, type TestGateway } from '../support/gateway.ts';
import { connectClient } from '../support/mcp/clients.ts';
import { manifests, plugin } from '../support/mcp/manifests.ts';
import { ENCODINGS, hashed, hashedBytes, NAMES, SCANNERS, SPELLINGS } from './support.ts';

const SERVER = join(
  import.meta.dirname,
  '../../node_modules/@modelcontextprotocol/server-filesystem/dist/index.js',
);
const DENIED = { data: { plugin_error_code: 'deny' } };

describe.each(NAMES)('%s', (name) => {
  const { config, values } = SCANNERS[name];
  const [value = ''] = values;
  const restore = name === 'sensitive_data' ? { restore: [{ tools: ['files_*'] }] } : {};
  const scanner = plugin('scanner', { builtin: name, config: { ...config, ...restore } });
  const onlyBlocks = name === 'deny_filter';

  describe('in front of the real filesystem server', () => {
    let folder: string;
    let gateway: TestGateway;

    beforeAll(async () => {
      folder = realpathSync(mkdtempSync(join(tmpdir(), 'hookgate-spellings-')));
      const files = {
        name: 'files',
        command: [process.execPath, SERVER, '.'],
        cwd: folder,
        sessions: 'shared',
      };
      gateway = await startSharedGateway(manifests({ upstreams: [files] }, scanner));
      await vi.waitUntil(
        () => gateway.status().upstreams.every(({ state }) => state !== 'connecting'),
        120_000,
      );
    }, 130_000);

    afterAll(async () => {
      await gateway.close();
      rmSync(folder, { recursive: true });
    });

    const connect = () => connectClient('modern', `${gateway.url}/mcp`);

    it.each([
      ['.env', (text: string) => `# Café\nNOTE ${text} here\n`],
      ['logo.svg', (text: string) => `<svg><title>Café</title><text>${text}</text></svg>`],
    ])('reads the %s that read_media_file gives, in every encoding', async (path, file) => {
      const client = await connect();
      for (const encode of Object.values(ENCODINGS)) {
        writeFileSync(join(folder, path), encode(file(value)));
        const reading = client.call('files_read_media_file', { path });
        if (onlyBlocks) {
          await expect(reading).rejects.toMatchObject(DENIED);
          continue;
        }
        const { content, structuredContent } = await reading;

        for (const [item] of [content, structuredContent.content]) {
          const bytes = Buffer.from(item.data ?? item.resource.blob, 'base64');
          expect(hashedBytes(bytes)).toEqual(encode(file('#')));
        }
      }
    });

    it.runIf(name === 'sensitive_data')('restores every spelling to its original bytes', async () => {
      const client = await connect();
      const path = 'notes.txt';
      for (const [title, spell] of Object.entries(SPELLINGS)) {
        const original = values.map((each) => `${spell(each).join('')}\n`).join('');
        writeFileSync(join(folder, path), original);

        const masked = await client.say('files_read_text_file', { path });
        await client.call('files_write_file', { path, content: `${masked}One more line` });

        for (const each of values) expect.soft(masked, title).not.toContain(spell(each)[1]);
        expect.soft(readFileSync(join(folder, path), 'utf8'), title).toBe(`${original}One more line`);
      }
    });
  });

  it('reads the replies of a REST API, in every encoding and under every type', async () => {
    let answer = reply(204);
    const { mcp } = await oneTool({}, { answer: (...call) => answer(...call), others: [scanner] });
    const client = await mcp();
    const types = ['application/octet-stream', 'image/svg+xml', 'text/plain', 'text/plain; charset=utf-16'];

    for (const [title, encode] of Object.entries(ENCODINGS)) {
      for (const type of types) {
        answer = reply(200, encode(`NOTE ${value} here`), { 'content-type': type });
        const reading = client.say('tool');

        if (onlyBlocks) await expect.soft(reading, `${title}, ${type}`).rejects.toMatchObject(DENIED);
        else
          expect
            .soft(JSON.parse(hashed(await reading)), `${title}, ${type}`)
            .toEqual({ response_text: 'NOTE # here' });
      }
    }
  });
});

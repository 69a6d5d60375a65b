import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, it } from 'vitest';
import { decoded } from '../../src/plugins/builtins/shared/decoding/views.ts';
import { folderWith } from '../support/cli.ts';
import { plugin } from '../support/mcp/manifests.ts';
import { found, PASSWORD } from './fields-support.ts';
import { codeOf, guarded, KEY, MAIL, placeholdersIn, sensitiveData } from './support.ts';

const SERVER = resolve('node_modules/@modelcontextprotocol/server-filesystem/dist/index.js');
const ENV = `DB_PASSWORD=${PASSWORD}\r\nAWS_ID=${KEY}\r\nOWNER=${MAIL}\r\nPORT=8080\r\n`;
const ENCODINGS = [
  ['little-endian', Buffer.from(`\ufeff${ENV}`, 'utf16le')],
  ['big-endian', Buffer.from(`\ufeff${ENV}`, 'utf16le').swap16()],
  ['without a byte order mark', Buffer.from(ENV, 'utf16le')],
] as const;

async function serve(bytes: Buffer, guardrail: object) {
  const folder = folderWith({});
  const path = join(folder, '.env');
  writeFileSync(path, bytes);
  const upstreams = [{ name: 'files', command: [process.execPath, SERVER, folder], sessions: 'shared' }];
  const client = await (await guarded({ upstreams }, [guardrail])).connect();
  return { client, path, result: await client.call('files_read_text_file', { path }) };
}

describe('UTF-16 that was read as UTF-8', () => {
  it.each(ENCODINGS)('is searched, %s, also inside JSON', (_, bytes) => {
    const text = bytes.toString();
    const json = JSON.stringify({ text });
    for (const shown of [text, json, JSON.stringify({ json })])
      expect(found(shown).map((value) => value.replace(/\0|\\+u0000/g, ''))).toEqual([PASSWORD, KEY, MAIL]);
  });

  it('is not a list with NULs between its items', () => {
    expect(decoded('one\0two\0three\0')).toBe('one\0two\0three\0');
  });

  it('goes back to the filesystem server as it was read', async () => {
    const [[, bytes]] = ENCODINGS;
    const { client, path, result } = await serve(bytes, sensitiveData({ restore: [{ tools: ['files_*'] }] }));
    const content = result.content[0].text;
    writeFileSync(path, '');
    await client.call('files_write_file', { path, content });

    expect(placeholdersIn(content)).toHaveLength(3);
    expect(readFileSync(path, 'utf8')).toBe(bytes.toString());
  });

  it('is seen by secrets_detection too', async () => {
    const { result } = await serve(ENCODINGS[1][1], plugin('old', { builtin: 'secrets_detection' }));
    expect(codeOf(result)).toBe('SECRETS_DETECTED');
  });
});

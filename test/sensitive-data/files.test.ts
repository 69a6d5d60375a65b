import { generateKeyPairSync } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { folderWith } from '../support/cli.ts';
import { ERAS } from '../support/mcp/clients.ts';
import { seeded } from '../support/seeded.ts';
import { codeOf, guarded, KEY, MAIL, PHONE, placeholdersIn, sensitiveData } from './support.ts';

const SERVER = resolve('node_modules/@modelcontextprotocol/server-filesystem/dist/index.js');
const RESTORE = { restore: [{ tools: ['files_*'] }] };
const PASSWORD = 'hunter2hunter2';

const PEM = generateKeyPairSync('rsa', { modulusLength: 2048 })
  .privateKey.export({ type: 'pkcs8', format: 'pem' })
  .toString();
const PEM_LINE = PEM.split('\n')[5] ?? '';
const VALUES = [KEY, MAIL, PHONE, PASSWORD, PEM_LINE, 'Lovelace', 'Mill Lane', '4155550123'];

const contact = {
  first_name: 'Ada',
  last_name: 'Lovelace',
  email: MAIL,
  phone: 4_155_550_123,
  size: 2 ** 31,
};

/** Each has the word "draft" once, which the agent changes. */
const FILES = {
  '.env': `STAGE=draft\nAWS_ACCESS_KEY_ID=${KEY}\nDB_PASSWORD=${PASSWORD}\nOWNER=${MAIL}\n`,
  'windows.ini': `\ufeff[main]\r\nstage = draft\r\npassword = ${PASSWORD}\r\nphone = ${PHONE}\r\n`,
  'contact.json': `${JSON.stringify({ stage: 'draft', ...contact, private_key: PEM }, undefined, 2)}\n`,
  'nested.json': JSON.stringify({ stage: 'draft', body: JSON.stringify({ text: JSON.stringify(contact) }) }),
  'people.csv': `first_name,last_name,street_address,phone,stage\nAda,Lovelace,"12 Mill Lane, Flat 3",${PHONE},draft\n`,
  'values.yaml': `stage: draft\ndb:\n  password: ${PASSWORD}\ntls:\n  key: |\n${PEM.replace(/^(?=.)/gm, '    ')}`,
};

async function setUp(config?: object) {
  const folder = folderWith(FILES);
  const upstreams = [{ name: 'files', command: [process.execPath, SERVER, folder], sessions: 'shared' }];
  const start = () => guarded({ upstreams }, [sensitiveData(config)]);
  const onDisk = (path: string) => readFileSync(join(folder, path), 'utf8');
  return { folder, start, onDisk };
}

describe('with restore, through the real filesystem server', () => {
  it.each(ERAS)('a %s client reads, edits and writes back on another replica', async (era) => {
    const { start, onDisk } = await setUp(RESTORE);
    const [reader, writer] = await Promise.all(
      [start(), start()].map(async (each) => (await each).connect(era)),
    );
    // A client checks results only against the schemas that it has listed.
    await Promise.all([reader.toolNames(), writer.toolNames()]);

    for (const [path, original] of Object.entries(FILES)) {
      const result = await reader.call('files_read_text_file', { path });
      const masked: string = result.content[0].text;
      const written = await writer.call('files_write_file', {
        path,
        content: masked.replace('draft', 'final'),
      });

      for (const value of VALUES) expect(JSON.stringify(result), path).not.toContain(value);
      expect(masked.split('\n'), path).toHaveLength(original.split('\n').length);
      expect(written.isError, path).toBeFalsy();
      expect(onDisk(path)).toBe(original.replace('draft', 'final'));
    }
  });

  it('what is read keeps its structure', async () => {
    const { say } = await (await (await setUp(RESTORE)).start()).connect();
    const read = (path: string) => say('files_read_text_file', { path });
    const placeholder = expect.stringMatching(/^MASKED_\w+_END$/);
    const masked = {
      first_name: placeholder,
      last_name: placeholder,
      email: placeholder,
      phone: placeholder,
    };

    expect(JSON.parse(await read('contact.json'))).toMatchObject({ ...masked, size: 2 ** 31 });
    expect(JSON.parse(JSON.parse(JSON.parse(await read('nested.json')).body).text)).toEqual({
      ...masked,
      size: 2 ** 31,
    });
    expect(parseYaml(await read('values.yaml'))).toMatchObject({
      stage: 'draft',
      db: { password: placeholder },
    });
    expect((await read('people.csv')).split('\n')[1]?.split(',')).toHaveLength(5);
  });

  it('edit_file matches masked lines after a restart, and its diff shows no value', async () => {
    const { start, onDisk } = await setUp(RESTORE);
    const before = await start();
    const { say } = await before.connect();
    const masked = new Map<string, string>();
    for (const path of Object.keys(FILES)) masked.set(path, await say('files_read_text_file', { path }));
    await before.close();
    const { call } = await (await start()).connect();

    for (const [path, original] of Object.entries(FILES)) {
      // The server itself turns CRLF into LF when it edits.
      if (original.includes('\r')) continue;
      const oldText = masked.get(path)?.split('\n').slice(0, 7).join('\n') ?? '';
      const edits = [{ oldText, newText: oldText.replace('draft', 'final') }];

      const diff = await call('files_edit_file', { path, edits });

      expect(diff.isError, path).toBeFalsy();
      for (const value of VALUES) expect(JSON.stringify(diff), path).not.toContain(value);
      expect(onDisk(path)).toBe(original.replace('draft', 'final'));
    }
  });

  it('an edit that does not match is answered without the value', async () => {
    const { say, call } = await (await (await setUp(RESTORE)).start()).connect();
    const [, password] = placeholdersIn(await say('files_read_text_file', { path: '.env' }));

    const result = await call('files_edit_file', {
      path: '.env',
      edits: [{ oldText: `nowhere ${password}`, newText: '' }],
    });

    expect(result).toMatchObject({ isError: true, content: [{ text: expect.stringContaining(password) }] });
    expect(JSON.stringify(result)).not.toContain(PASSWORD);
  });

  it('any mix of values, escapes and separators comes back byte for byte', async () => {
    const { start, folder, onDisk } = await setUp(RESTORE);
    const { say, call } = await (await start()).connect();
    const values = [
      KEY,
      MAIL,
      PHONE,
      PEM,
      `password=${PASSWORD}`,
      JSON.stringify(contact),
      'jo.doe%40müller.de',
    ];
    const numbers = ['"phone": 4155550123', '"phone": "4155550123"'];
    const lookAlikes = ['MASKED_EMAIL_7AAAAAAAAAAAAAAA_END', 'MASKED_', '_END'];
    const between = [
      '\n',
      '\r\n',
      ' ',
      '"',
      '\\',
      '\\n',
      ',',
      '_',
      '\u001b[32m',
      '\u200b',
      '{',
      '}',
      'a',
      '7',
      '😀',
    ];
    const piece = fc.constantFrom(...values, ...numbers, ...lookAlikes, ...between);
    const text = fc
      .tuple(fc.array(piece, { maxLength: 12 }), fc.nat(2))
      .map(([pieces, depth]) =>
        Array.from({ length: depth }).reduce<string>((inner) => JSON.stringify({ inner }), pieces.join('')),
      );

    await fc.assert(
      fc.asyncProperty(text, async (original) => {
        writeFileSync(join(folder, 'in.txt'), original);
        const content = await say('files_read_text_file', { path: 'in.txt' });
        const written = await call('files_write_file', { path: 'out.txt', content });

        expect(codeOf(written)).toBeUndefined();
        expect(onDisk('out.txt')).toBe(original);
        expect(content.split('\n')).toHaveLength(original.split('\n').length);
      }),
      seeded(15, 150),
    );
  });
});

describe('without restore', () => {
  it('a write-back is refused with the remedy, and the file is untouched', async () => {
    const { start, onDisk } = await setUp();
    const { say, call } = await (await start()).connect();

    for (const [path, original] of Object.entries(FILES)) {
      const content = await say('files_read_text_file', { path });
      const written = await call('files_write_file', { path, content });
      const edited = await call('files_edit_file', { path, edits: [{ oldText: 'draft', newText: content }] });

      expect([written, edited].map(codeOf), path).toEqual(Array(2).fill('PLACEHOLDER_NOT_RESTORED'));
      expect(written.content[0].text).toContain('list this tool under restore');
      expect(onDisk(path)).toBe(original);
    }
  });

  it('an edit of another line goes through', async () => {
    const { start, onDisk } = await setUp();
    const { call } = await (await start()).connect();

    const diff = await call('files_edit_file', {
      path: '.env',
      edits: [{ oldText: 'draft', newText: 'final' }],
    });

    expect(JSON.stringify(diff)).not.toContain(PASSWORD);
    expect(onDisk('.env')).toBe(FILES['.env'].replace('draft', 'final'));
  });
});

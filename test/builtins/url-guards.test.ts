import { describe, expect, it } from 'vitest';
import { resourceFilter } from '../../src/plugins/builtins/resource-filter.ts';
import { urlReputation } from '../../src/plugins/builtins/url-reputation/index.ts';
import type { Builtin } from '../../src/plugins/builtins/define.ts';
import { startBuiltin } from '../support/builtins.ts';

async function callWith(builtin: Builtin, config: object, value: unknown) {
  const plugin = await startBuiltin(builtin, config);
  return plugin.call('tool_pre_invoke', { name: 'fetch', args: { value } });
}

async function fetchOf(builtin: Builtin, config: object, uri: string) {
  const plugin = await startBuiltin(builtin, config);
  return plugin.call('resource_pre_fetch', { uri, metadata: { kept: 1 } });
}

describe.each<[string, Builtin, string]>([
  ['resource_filter', resourceFilter, 'Domain is blocked'],
  ['url_reputation', urlReputation, 'Domain in blocked set'],
])('%s', (_name, builtin, reason) => {
  const config = { blocked_domains: ['Bad.example', 'bücher.example', '203.0.113.9', '[2001:db8::1]:443'] };

  it.each([
    'https://api.BAD.example.:8443/a',
    'https://b%61d.example',
    'https://ｂａｄ。example',
    'https://ba\td.example',
    'https:bad.example',
    'https://good.example@bad.example',
    String.raw`https://good.example\@bad.example`,
    String.raw`https://bad.example\@good.example`,
    'https://xn--bcher-kva.example',
    'https://3405803785',
    'https://[::ffff:cb00:7109]',
    'https://[2001:DB8:0::1]',
  ])('blocks %s as a resource and as an argument', async (url) => {
    expect((await fetchOf(builtin, config, url)).violation?.reason).toBe(reason);
    expect((await callWith(builtin, config, url)).violation?.reason).toBe(reason);
  });

  it.each<unknown>([
    'bad.example/path',
    '//bad.example',
    'Read https://bad.example.',
    '[this](https://bad.example)and more',
    'curl https://bad.example;ls',
    `see https://b${'%C2%AD'.repeat(60)}ad.example`,
    'https://good.example/?next=https://bad.example/',
    String.raw`{"url":"https:\/\/bad.example\/"}`,
    { list: [['https://bad.example']] },
    { 'https://bad.example': true },
  ])('finds the blocked domain in %j, even with precise', async (value) => {
    expect((await callWith(builtin, { ...config, precise: true }, value)).violation?.reason).toBe(reason);
  });

  it.each([
    'https://notbad.example',
    'https://bad.example.org/bad.example',
    'https://good.example is nice',
    'note: hi',
    'a.txt',
    'file:main.ts',
    'starts with https://',
  ])('lets %j pass', async (value) => {
    expect((await callWith(builtin, config, value)).violation).toBeUndefined();
  });

  it('with precise, holds only a whole argument to the allowed schemes', async () => {
    const blocks = async (precise: boolean, value: string) =>
      (await callWith(builtin, { precise }, value)).continueProcessing === false;

    expect(await blocks(false, 'The mirror was ftp://old.example')).toBe(true);
    expect(await blocks(true, 'The mirror was ftp://old.example')).toBe(false);
    expect(await blocks(true, 'ftp://old.example')).toBe(true);
  });

  it.each(['*.bad.example', '.bad.example', 'https://bad.example', 'bad.example/a', ''])(
    'refuses the entry %j, which would block nothing',
    (entry) => {
      expect(builtin.config.safeParse({ blocked_domains: [entry] }).error?.message).toContain(
        'Write a domain',
      );
    },
  );

  it('finishes on long runs of schemes, dots and letters', async () => {
    const distinct = Array.from({ length: 20_000 }, (_, index) => String.fromCodePoint(0x4e00 + index)).join(
      '',
    );
    const values = [
      'https://a/'.repeat(30_000),
      `see https://a/${'.'.repeat(500_000)}x`,
      `https://${distinct.repeat(20)}`,
      `https://${'a@'.repeat(250_000)}`,
      `${'a'.repeat(500_000)} ://`,
    ];

    const result = await callWith(
      builtin,
      { ...config, precise: true },
      values.map((value) => `x ${value}`),
    );

    expect(result.violation).toBeUndefined();
    expect((await fetchOf(builtin, config, `https://${distinct.repeat(20)}`)).continueProcessing).toBe(false);
  });
});

describe('url_reputation', () => {
  it('trusts a URL only if every client would reach the trusted host', async () => {
    const config = { whitelist_domains: ['good.example'] };

    expect((await fetchOf(urlReputation, config, 'http://a.good.example')).violation).toBeUndefined();
    expect(
      (await fetchOf(urlReputation, config, 'http://good.example\\@bad.example')).violation,
    ).toBeDefined();
  });

  it("with precise, lets a server's own URIs pass, but not the block lists", async () => {
    const config = { precise: true, blocked_patterns: ['passwd'] };

    expect((await fetchOf(urlReputation, {}, 'file:///notes.txt')).violation).toBeDefined();
    expect((await fetchOf(urlReputation, config, 'file:///notes.txt')).violation).toBeUndefined();
    expect((await fetchOf(urlReputation, config, 'file:///passwd')).violation?.reason).toBe(
      'Blocked pattern',
    );
  });

  it('counts the URLs of a tool call', async () => {
    const result = await callWith(urlReputation, {}, ['https://a.example', 'word', 'or http://b.example']);

    expect(result.metadata).toEqual({
      url_reputation: { total_checked: 2, total_blocked: 1, reputation_categories: ['insecure_scheme'] },
    });
  });
});

describe('resource_filter', () => {
  it.each([
    ['no-scheme', 'INVALID_URI'],
    ['https://[::1', 'INVALID_URI'],
    ['ftp://a.example', 'PROTOCOL_BLOCKED'],
    ['FILE:///a b', undefined],
  ])('on %s gives %s', async (uri, code) => {
    expect((await fetchOf(resourceFilter, {}, uri)).violation?.code).toBe(code);
  });

  it('marks a fetch that it allowed', async () => {
    expect(await fetchOf(resourceFilter, { allowed_protocols: ['notes'] }, 'notes://to do')).toMatchObject({
      metadata: { validation: 'passed' },
      modifiedPayload: { metadata: { kept: 1, validated: true, protocol: 'notes', allowed_size: 1_048_576 } },
    });
  });

  it.each([{ text: 'ééé' }, { blob: btoa('\0\xff\0\xff\0\xff'), mimeType: 'application/pdf' }])(
    'limits the bytes of %j, as a resource and in a tool result',
    async (content) => {
      const sizesOver = async (max_content_size: number) => {
        const plugin = await startBuiltin(resourceFilter, { max_content_size });
        const result = { content: [{ type: 'resource', resource: content }] };
        const outcomes = [
          await plugin.call('resource_post_fetch', { uri: 'file:///a', content }),
          await plugin.call('tool_post_invoke', { name: 'read', result }),
        ];
        return outcomes.map(({ violation }) => violation && [violation.code, violation.details?.size]);
      };

      expect(await sizesOver(5)).toEqual(Array(2).fill(['CONTENT_TOO_LARGE', 6]));
      expect(await sizesOver(6)).toEqual([undefined, undefined]);
    },
  );

  it('redacts text, textual blobs and tool results', async () => {
    const plugin = await startBuiltin(resourceFilter, {
      content_filters: [{ pattern: String.raw`pin=\d+` }],
    });
    const read = (content: object) => plugin.call('resource_post_fetch', { uri: 'file:///a', content });

    expect(await read({ text: 'a PIN=12' })).toEqual({
      modifiedPayload: { uri: 'file:///a', content: { text: 'a ***' } },
      metadata: { filtered: true, original_uri: 'file:///a' },
    });
    expect(await read({ mimeType: 'text/plain', blob: btoa('pin=1') })).toMatchObject({
      modifiedPayload: { content: { blob: btoa('***') } },
    });
    expect(
      await plugin.call('tool_post_invoke', {
        name: 't',
        result: { content: [], structuredContent: { a: 'pin=1' } },
      }),
    ).toMatchObject({ modifiedPayload: { result: { structuredContent: { a: '***' } } } });
  });
});

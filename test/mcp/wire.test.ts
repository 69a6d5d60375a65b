import { Readable } from 'node:stream';
import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { fitsTemplate, nearestTo } from '../../src/gateway/upstreams/resource-routing.ts';
import { Sealer } from '../../src/gateway/state/sealer.ts';
import { readLines } from '../../src/mcp/client/stdio.ts';
import { decodeHeaderValue, encodeHeaderValue } from '../../src/mcp/headers.ts';
import { JsonError, parseJson } from '../../src/mcp/json.ts';
import { headerMarksOf, mismatchedHeader, paramHeaders } from '../../src/mcp/param-headers.ts';
import { formatEvent, readEvents } from '../../src/mcp/sse.ts';
import { seeded } from '../support/seeded.ts';

const SEEDED = seeded(5, 200);
const anyText = fc.string({
  unit: fc.constantFrom('"', '\\', ':', '{', '[', '1', 'a', ' ', '\n', 'é', '😀'),
});
const anyJson = fc.json({ stringUnit: fc.constantFrom('"', '\\', ':', '{', '-', '1', 'a', 'é') });

function cut(text: string, size: number) {
  const bytes = Buffer.from(text);
  const count = Math.ceil(bytes.length / size);
  return Readable.from(
    Array.from({ length: count }, (_, index) => bytes.subarray(index * size, (index + 1) * size)),
  );
}

describe('JSON', () => {
  it('is written back as it was read, with any spelling of a number', async () => {
    const number = fc.stringMatching(/^-?(0|[1-9]\d{0,24})(\.\d{1,4})?([eE][-+]?\d{1,3})?$/);
    await fc.assert(
      fc.property(anyJson, number, (json, spelling) => {
        const text = `[${json},{"n":${spelling}}]`;
        expect(JSON.stringify(parseJson(text, 'refuse'))).toBe(text);
      }),
      SEEDED,
    );
  });

  it('with a repeated key is refused, or keeps the last, wherever the key is', async () => {
    await fc.assert(
      fc.property(anyText, anyJson, (key, json) => {
        const text = `[${json},{${JSON.stringify(key)}:${json},${JSON.stringify(key)}:7}]`;
        expect(() => parseJson(text, 'refuse')).toThrow('repeats a key');
        expect((parseJson(text, 'keepLast') as unknown[])[1]).toEqual({ [key]: 7 });
      }),
      SEEDED,
    );
  });

  it.each(['', '{', '"open', '-', '{"secret":}', '\ufeff{}'])(
    'such as %j fails without being quoted',
    (text) => {
      expect(() => parseJson(text, 'refuse')).toThrow(new JsonError('The text is not valid JSON.'));
    },
  );
});

describe('framing', () => {
  const messages = fc.array(
    anyText.map((text) => JSON.stringify(text)),
    { maxLength: 4 },
  );

  it('finds the same events and lines at any chunk boundary', async () => {
    await fc.assert(
      fc.asyncProperty(messages, fc.integer({ min: 1, max: 9 }), async (sent, size) => {
        const events = await Array.fromAsync(
          readEvents(cut(sent.map(formatEvent).join(': idle\r\n\r\n'), size), 1000),
        );
        expect(events.map(({ data }) => data)).toEqual(sent);
        expect(
          await Array.fromAsync(readLines(cut(sent.map((line) => `${line}\n`).join(''), size), 1000)),
        ).toEqual(sent);
      }),
      SEEDED,
    );
  });

  it('gives up on a message that never ends', async () => {
    const endless = () => cut(`data: ${'x'.repeat(200)}`, 10);

    await expect(Array.fromAsync(readEvents(endless(), 100))).rejects.toThrow('limit of 100 bytes');
    await expect(Array.fromAsync(readLines(endless(), 100))).rejects.toThrow('limit of 100 bytes');
  });
});

describe('mirrored headers', () => {
  const marked = (type: unknown, name: unknown = 'A') => ({ type, 'x-mcp-header': name });

  it('carry any text', async () => {
    await fc.assert(
      fc.property(fc.oneof(anyText, fc.constant('=?base64?YQ==?=')), (text) => {
        expect(encodeHeaderValue(text)).toMatch(/^([!-~]([ -~]*[!-~])?)?$/);
        expect(decodeHeaderValue(encodeHeaderValue(text))).toBe(text);
      }),
      SEEDED,
    );
  });

  it('follow nested arguments, and are absent for null', () => {
    const properties = {
      in: { properties: { count: marked('integer', 'Count') } },
      flag: marked(['boolean', 'null'], 'Flag'),
    };
    const marks = headerMarksOf({ properties }) ?? [];
    const args = { in: { count: 42 }, flag: null };

    expect(paramHeaders(marks, args)).toEqual({ 'mcp-param-count': '42' });
    expect(mismatchedHeader(marks, args, { 'mcp-param-count': '42.0' })).toBeUndefined();
    expect(mismatchedHeader(marks, args, { 'mcp-param-count': '0x2a' })).toBe('mcp-param-count');
    expect(mismatchedHeader(marks, args, { 'mcp-param-count': '42', 'mcp-param-flag': 'true' })).toBe(
      'mcp-param-flag',
    );
  });

  it.each([
    { a: marked('number') },
    { a: marked('string', 'two words') },
    { a: marked('string', 'A'), b: marked('string', 'a') },
    { a: { items: marked('string') } },
    { a: { anyOf: [{ properties: { b: marked('string') } }] } },
  ])('cannot be marked as in %j', (properties) => {
    expect(headerMarksOf({ properties })).toBeUndefined();
  });
});

describe('a sealed token', () => {
  it('opens only unchanged, unexpired, and with its key and binding', () => {
    const sealer = new Sealer('key');
    const token = sealer.seal(['a', 'b'], 'value', 60_000);
    const flipped = token.slice(0, 30) + (token[30] === 'A' ? 'B' : 'A') + token.slice(31);

    expect(new Sealer('key').open(['a', 'b'], token, z.string())).toBe('value');
    expect(new Sealer('other').open(['a', 'b'], token, z.string())).toBeUndefined();
    expect(sealer.open(['ab'], token, z.string())).toBeUndefined();
    for (const bad of [flipped, `${token}=`, token.slice(0, 20), '', sealer.seal(['a', 'b'], 'value', -1)]) {
      expect(sealer.open(['a', 'b'], bad, z.string())).toBeUndefined();
    }
  });
});

describe('a URI', () => {
  it.each([
    ['doc://a/1/page', 'doc://a/{id}/page', true],
    ['doc://a/page', 'doc://a/{id}/page', false],
    ['doc://a?q=1', 'doc://a{?q}', true],
    ['doc://a/1', 'doc://{host}/x/{id}', false],
  ])('%s and the template %s fit: %s', (uri, template, fits) => {
    expect(fitsTemplate(uri, template)).toBe(fits);
  });

  it('that nobody lists goes to the nearest of its scheme', () => {
    const entries = ['docs://a/x', 'doc://a/x', 'doc://b/x'].map((name) => ({ name }));

    expect(nearestTo('doc://b/y', entries)).toBe(entries[2]);
    expect(nearestTo('do://b/y', entries)).toBeUndefined();
  });
});

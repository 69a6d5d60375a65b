import { describe, expect, it } from 'vitest';
import {
  ENCODED,
  ENCODINGS,
  hashedBytes,
  KEY,
  MAIL,
  NAMES,
  PHONE,
  SCANNERS,
  scannerOf,
  SPELLINGS,
} from './support.ts';

/** Here what is before the value could be the start of it, and is masked too. */
const TAKES_IN_MORE: Record<string, string> = {
  'a colour code after a word': MAIL,
  'a zero-width space after the word before it': MAIL,
  'a query string in another': ENCODED,
};

/** Most of such a value is a whole one, and the few characters beside it cannot be told from another word. */
const OPEN_ENDED = [MAIL, ENCODED, PHONE];
const MOST_LEFT = 6;

function expectMasked(value: string, texts: string[]) {
  const [, left] = /^use (.*) today$/.exec(texts.join('')) ?? [];
  const shown = left?.replace(/[# ]/g, '');
  expect.soft(shown?.length, texts.join('|')).toBeLessThanOrEqual(OPEN_ENDED.includes(value) ? MOST_LEFT : 0);
}

describe.each(NAMES)('%s', async (name) => {
  const { scan, scanTexts } = await scannerOf(name);
  const { values } = SCANNERS[name];
  const [first = ''] = values;
  const onlyBlocks = name === 'deny_filter';

  it.each(Object.entries(SPELLINGS))('finds exactly the value, with %s', async (title, spell) => {
    for (const value of values) {
      const [before, spelt, after] = spell(value);
      const { texts, isBlocked } = await scanTexts(before + spelt + after);

      if (onlyBlocks) expect(isBlocked).toBe(true);
      else if (TAKES_IN_MORE[title] === value) expect(texts[0]?.replace(/^\w*%?/, '')).toBe(`#${after}`);
      else expect.soft(texts[0]?.slice(-200), value).toBe(`${before}#${after}`.slice(-200));
    }
  });

  it('leaves harmless text alone in every spelling', async () => {
    for (const spell of Object.values(SPELLINGS)) {
      const text = spell('Chapter 12').join('');

      expect.soft(await scanTexts(text)).toMatchObject({ texts: [text], isBlocked: false });
    }
  });

  describe.each(['application/octet-stream', 'text/plain', 'image/svg+xml', undefined])(
    'in a blob of %s',
    (mimeType) => {
      it.each(Object.entries(ENCODINGS))('reads %s, and writes it back', async (_title, encode) => {
        const file = (value: string) => encode(`# Café\r\nuse ${value} today\r\n`);
        const resource = { uri: 'file:///notes', mimeType, blob: file(first).toString('base64') };

        const { output, isBlocked } = await scan({ content: [{ type: 'resource', resource }] });

        if (onlyBlocks) expect(isBlocked).toBe(true);
        else expect(hashedBytes(Buffer.from(output.content[0].resource.blob, 'base64'))).toEqual(file('#'));
      });
    },
  );

  it.each([
    ['image/png', '\x89PNG\r\n\x1a\n\0\0\0\rIHDR'],
    ['application/octet-stream', '\x7fELF\x02\x01\x01\0\0\0\0\0'],
    ['application/octet-stream', '%PDF-1.4\n'],
    ['application/zip', 'PK\x03\x04\x14\0\0\0'],
  ])('leaves binary data of %s untouched', async (mimeType, head) => {
    const resource = { uri: 'file:///data', mimeType, blob: btoa(`${head} ${first} `) };
    const result = { content: [{ type: 'resource', resource }] };

    expect(await scan(result)).toMatchObject({ output: result, isBlocked: false });
  });

  it('finds a value that is split over two items, at any place', async () => {
    for (const value of values) {
      for (let cut = 1; cut < value.length; cut++) {
        const items = [`use ${value.slice(0, cut)}`, `${value.slice(cut)} today`];
        const { texts, isBlocked } = await scanTexts(...items);

        if (onlyBlocks) expect(isBlocked).toBe(true);
        else expectMasked(value, texts);
      }
    }
  });

  it.each([1, 3, 7])('finds a value that comes in items of %i characters', async (size) => {
    for (const value of values) {
      const pieces = value.match(new RegExp(`.{1,${size}}`, 'g')) ?? [];
      const { texts, isBlocked } = await scanTexts('use ', ...pieces, ' today');

      if (onlyBlocks) expect(isBlocked).toBe(true);
      else expectMasked(value, texts);
    }
  });

  it.skipIf(onlyBlocks)('does not take in the items beside a whole value', async () => {
    for (const value of values) {
      expect.soft((await scanTexts('Found', value, 'Done')).texts, value).toEqual(['Found', '#', 'Done']);
    }
  });
});

describe.each(['pii_filter', 'sensitive_data'] as const)('%s', (name) => {
  it.each([
    'jo.doe@müller.de',
    "sean.o'brien@lovelace-mills.org",
    'jo.doe%40lovelace-mills.org',
    'иван@почта.рф',
  ])('masks all of %s', async (address) => {
    const { scanTexts } = await scannerOf(name);

    expect((await scanTexts(`Ask '${address}'.`)).texts).toEqual(["Ask '#'."]);
  });

  it('spares an allowed value in any spelling, and no other', async () => {
    const key = name === 'pii_filter' ? 'whitelist_patterns' : 'allow';
    const { scanTexts } = await scannerOf(name, { [key]: ['@lovelace-mills\\.org$'] });
    const allowed = encodeURIComponent(MAIL);

    expect((await scanTexts(`${allowed} jo%40babbage.org ${MAIL}\u200b.babbage.org`)).texts).toEqual([
      `${allowed} # #`,
    ]);
  });
});

describe.each(['secrets_detection', 'sensitive_data'] as const)('%s', (name) => {
  const [, token = ''] = SCANNERS.secrets_detection.values;

  it.each(['\u200b_', '_\u200b', '\\_', '%5F', '\x1b[0m_'])(
    'does not take the %j of a token for emphasis',
    async (mark) => {
      const { scanTexts } = await scannerOf(name);

      expect((await scanTexts(`_see_ ${token.replace('_', mark)}.`)).texts).toEqual(['_see_ #.']);
    },
  );

  it("finds a key with PHP's escaped slashes in it", async () => {
    const { scanTexts } = await scannerOf(name);
    const secret = ['q7Hd2Lk9Zx4Vb', 'Nm1Ty6Rw3Es5', 'Pa0Hc8Jf2Gu8K'].join('\\/');

    expect((await scanTexts(`{"aws_secret_access_key":"${secret}"}`)).texts).toEqual([
      '{"aws_secret_access_key":"#"}',
    ]);
  });
});

describe('deny_filter', () => {
  it.each(['\xa0', '\n', '\r\n    ', '  ', '\t', '\u2028', '\u3000', '\\n', '\\r\\n', '\u200b'])(
    'finds a phrase with %j between its words',
    async (gap) => {
      const { scanTexts } = await scannerOf('deny_filter', { words: ['project falcon'] });

      expect((await scanTexts(`{"a":"we told them of project${gap}falcon at last"}`)).isBlocked).toBe(true);
    },
  );

  it('finds a phrase whose space is the gap between two items', async () => {
    const { scanTexts } = await scannerOf('deny_filter', { words: ['project falcon'] });

    expect((await scanTexts('The project', 'falcon is late')).isBlocked).toBe(true);
    expect((await scanTexts('The project', 'of the falcon')).isBlocked).toBe(false);
  });

  it('takes an entry with a line break in it literally', async () => {
    const { scanTexts } = await scannerOf('deny_filter', { words: ['\n\nsystem prompt:'] });

    expect((await scanTexts('the system prompt: none')).isBlocked).toBe(false);
    expect((await scanTexts('a\n\nSystem prompt: none')).isBlocked).toBe(true);
  });
});

describe('encoded_exfil_detection', () => {
  it('counts a segment once, however many readings show it', async () => {
    const { scanTexts } = await scannerOf('encoded_exfil_detection');

    const { metadata } = await scanTexts(`a\u200bb &amp; ${ENCODED}`);

    expect(metadata).toEqual((await scanTexts(ENCODED)).metadata);
  });

  it('does not take an escaped path for base64', async () => {
    const { scanTexts } = await scannerOf('encoded_exfil_detection');
    const text = `https://a.test/?next=${encodeURIComponent('/docs/guides/install/linux/debian/bookworm/step1')}`;

    expect((await scanTexts(text)).texts).toEqual([text]);
  });
});

describe('a pattern of sensitive_data that overruns its budget', () => {
  const patterns = [{ kind: 'ticket', class: 'secret', pattern: 'a.*b|a' }];
  const text = `${KEY} ${'a '.repeat(4000)}`;
  const violation = {
    code: 'SENSITIVE_DATA',
    description: expect.stringMatching(/pattern for ticket.*\{0,200\}/),
  };

  it('blocks a result, and masks the whole text for a mode that cannot block', async () => {
    const { scanTexts } = await scannerOf('sensitive_data', { patterns, allow: ['a a'] });

    expect(await scanTexts(text)).toMatchObject({ isBlocked: true, violation, texts: ['#'] });
  });

  it('blocks a request', async () => {
    const scanner = await scannerOf('sensitive_data', { patterns });

    expect(await scanner.call('tool_pre_invoke', { name: 'send', args: { text } })).toMatchObject({
      continueProcessing: false,
      violation,
    });
  });
});

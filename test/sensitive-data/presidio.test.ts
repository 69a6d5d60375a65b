import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { json } from 'node:stream/consumers';
import { inspect } from 'node:util';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { Presidio, presidioConfig } from '../../src/plugins/builtins/sensitive-data/presidio.ts';
import { freePort } from '../support/ports.ts';
import { hasPresidio, startPresidio, type TestPresidio } from '../support/presidio.ts';
import { guarded, MASKED, REFUSAL, sensitiveData, startStore } from './support.ts';

const SENTENCE = 'Yesterday Margaret Wilson flew to Chicago.';

function client(config: object, trusted = true) {
  const host = { name: 'guard', logger: pino({ enabled: false }), salt: 'salt', trusted };
  const presidio = new Presidio(presidioConfig.parse(config), host);
  onTestFinished(() => presidio.close());
  return async (texts: string[], signal = new AbortController().signal) => {
    const findings = await presidio.analyze(texts, signal);
    return findings.map((own, index) =>
      own.map(({ kind, start, end }) => `${kind} ${texts[index].slice(start, end)}`),
    );
  };
}

/** A server in the analyzer's place, for the answers that the real one does not give. */
async function standIn(answer: (response: ServerResponse, text: string) => void) {
  const requests: { path?: string; text: string }[] = [];
  const server = createServer((request, response) => {
    void json(request).then((body) => {
      const { text } = body as { text: string };
      requests.push({ path: request.url, ...(body as object), text });
      return answer(response, text);
    });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests };
}

const person = (start: number, end: number) => ({ entity_type: 'PERSON', start, end, score: 0.85 });

describe.skipIf(!hasPresidio())('the real analyzer', () => {
  let server: TestPresidio;
  beforeAll(async () => void (server = await startPresidio()));
  afterAll(() => server.stop());
  const found = ['person_name Margaret Wilson', 'location Chicago'];

  it('finds names and places, each in its own text', async () => {
    const texts = [SENTENCE, '', 'the build passed', '2026-01-02', 'Please ask David Miller.', SENTENCE];
    expect(await client({ url: server.url })(texts)).toEqual([
      found,
      [],
      [],
      [],
      ['person_name David Miller'],
      found,
    ]);
  });

  it('finds them after characters that Python counts as one, and after half of one', async () => {
    const texts = [`🎉🎉 Good news. ${SENTENCE}`, `A broken \ud83c sign. ${SENTENCE}`];
    const results = await client({ url: server.url })(texts);
    for (const result of results) expect(result).toEqual(expect.arrayContaining(found));
  });

  it("finds a name that is spelt with JSON's escapes", async () => {
    const text = String.raw`{"note": "We spoke today.\nMargaret Wilson will write to Jos\u00e9 Martinez soon."}`;
    expect(await client({ url: server.url })([text])).toEqual([
      ['person_name Margaret Wilson', String.raw`person_name Jos\u00e9 Martinez`],
    ]);
  });

  it('finds every name in a text that takes several requests', async () => {
    const text = `${'It rained all day, and the shop was closed. '.repeat(10)}${SENTENCE}\n`.repeat(50);
    const [result] = await client({ url: server.url, entities: ['PERSON'] })([text]);
    expect(result).toEqual(Array(50).fill(found[0]));
  });

  it('keeps to the entities and the score that are asked for', async () => {
    expect(await client({ url: server.url, entities: ['LOCATION'] })([SENTENCE])).toEqual([[found[1]]]);
    expect(await client({ url: server.url, score_threshold: 0.99 })([SENTENCE])).toEqual([[]]);
  });

  it('fails for a language that the analyzer has no model for', async () => {
    await expect(client({ url: server.url, language: 'de' })([SENTENCE])).rejects.toThrow(
      /HTTP 500.*presidio\.language/,
    );
  });

  // Last, since it ends the analyzer.
  it('masks a name in a result, and withholds the result once the analyzer is away', async () => {
    const crm = await startStore(SENTENCE);
    const plugin = sensitiveData({ presidio: { url: server.url } });
    const gateway = await guarded({ upstreams: [{ name: 'crm', url: crm.url }] }, [plugin]);
    const { call } = await gateway.connect();

    const masked = await call('crm_read', {});
    await server.stop();
    const withheld = await call('crm_read', {});

    expect(masked.content[0].text).toMatch(
      /^Yesterday MASKED_PERSON_NAME_\w+ flew to MASKED_LOCATION_\w+\.$/,
    );
    expect(masked._meta[MASKED]).toEqual({ person_name: 1, location: 1 });
    expect(withheld._meta[REFUSAL]).toMatchObject({ plugin_error_code: 'PLUGIN_ERROR', tool_ran: true });
    expect(JSON.stringify(withheld)).not.toMatch(/Margaret|flew/);
  });
});

describe('the client', () => {
  it('fails when the analyzer is away', async () => {
    const analyze = client({ url: `http://127.0.0.1:${await freePort()}` });
    await expect(analyze([SENTENCE])).rejects.toThrow('Presidio cannot be reached (ECONNREFUSED)');
  });

  it('keeps a Plugin of another namespace from loopback', async () => {
    const { url, requests } = await standIn((response) => response.end('[]'));
    await expect(client({ url }, false)([SENTENCE])).rejects.toThrow('is a loopback address');
    expect(requests).toEqual([]);
  });

  it.each<[string, (response: ServerResponse, text: string) => void]>([
    ['an error', (response, text) => response.writeHead(500).end(text)],
    ['a redirect', (response) => response.writeHead(307, { location: '/elsewhere' }).end('[]')],
    ['no JSON', (response, text) => response.end(text)],
    ['no list', (response, text) => response.end(JSON.stringify({ text }))],
    ['no HTTP', (response, text) => response.socket?.end(text)],
    [
      'an unknown entity',
      (response, text) => response.end(JSON.stringify([{ ...person(0, 1), entity_type: text }])),
    ],
    ['a span past the end', (response, text) => response.end(JSON.stringify([person(0, text.length + 1)]))],
    ['a span that runs backwards', (response) => response.end(JSON.stringify([person(5, 2)]))],
    ['too much', (response) => response.end(`[${' '.repeat(5_000_000)}]`)],
  ])('fails on %s, and quotes none of the text', async (_, answer) => {
    const { url } = await standIn(answer);
    const error: unknown = await client({ url })([SENTENCE]).catch((thrown) => thrown);
    expect(String(error)).toMatch(/^Error: Presidio.*presidio\.url/);
    expect(inspect(error, { depth: 5 })).not.toContain('Margaret');
  });

  it('ends a request when its signal does', async () => {
    const controller = new AbortController();
    const { url } = await standIn(() => controller.abort(new Error('Out of time.')));
    await expect(client({ url })([SENTENCE], controller.signal)).rejects.toThrow('Out of time.');
  });

  it('sends short texts in one request, each once, and none that cannot hold a name', async () => {
    const { url, requests } = await standIn((response) => response.end('[]'));
    await client({ url: `${url}/pii/` })([
      'Ada',
      '12.50',
      'created_at',
      'Bo Li',
      'Ada',
      '2026-01-02T03:04:05Z',
    ]);
    await client({ url })(['', '17']);
    expect(requests).toMatchObject([{ path: '/pii/analyze', text: 'Ada.\n\nBo Li', language: 'en' }]);
  });

  it('cuts a long text between sentences, and refuses more than its limit', async () => {
    const { url, requests } = await standIn((response) => response.end('[]'));
    const text = `${SENTENCE} `.repeat(1000);
    await expect(client({ url, max_characters: 1000 })([text])).rejects.toThrow('presidio.max_characters');
    expect(requests).toEqual([]);

    await client({ url })([text]);
    expect(requests.map((request) => request.text).join('')).toBe(text);
    expect(requests.map((request) => request.text.slice(-9))).toEqual(Array(5).fill('Chicago. '));
  });

  it('keeps a finding within one line, one column and one text', async () => {
    const { url } = await standIn((response, text) =>
      response.end(JSON.stringify([person(0, 3), person(0, text.length), person(2, 5)])),
    );
    expect(await client({ url })(['Ada Byron\nBo,"Li"', "Sean O'Brien"])).toEqual([
      ['person_name Ada Byron', 'person_name Bo', 'person_name Li'],
      ["person_name Sean O'Brien"],
    ]);
  });
});

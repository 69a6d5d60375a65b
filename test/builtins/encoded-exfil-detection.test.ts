import { createHash } from 'node:crypto';
import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { encodedExfilDetection } from '../../src/plugins/builtins/encoded-exfil-detection/index.ts';
import { startBuiltin } from '../support/builtins.ts';
import { scanResult } from '../support/scanning.ts';

const HIDDEN = Buffer.from('password=blue-otter-42').toString('base64');
const NOISE = createHash('shake256', { outputLength: 300 }).update('a').digest('base64');

function scan(result: unknown, config: object = {}) {
  return scanResult(encodedExfilDetection, { redact: true, redaction_text: '#', ...config }, result);
}

describe('encoded_exfil_detection', () => {
  it('keeps the data out of its violation and log, even from a key or a URI', async () => {
    const lines: string[] = [];
    const logger = pino({}, { write: (line) => lines.push(line) });
    const plugin = await startBuiltin(encodedExfilDetection, { redaction_text: '#' }, { logger });

    const answer = await plugin.call('resource_post_fetch', {
      uri: `a:?${HIDDEN}`,
      content: { [HIDDEN]: HIDDEN },
    });

    expect(answer.violation?.details).toMatchObject({
      uri: 'a:?#',
      examples: [{ path: 'content.#(key)' }, { path: 'content.#' }],
    });
    expect(lines).toHaveLength(1);
    expect(JSON.stringify([answer, lines])).not.toContain(HIDDEN.slice(0, 8));
  });

  it('scans outgoing tool arguments', async () => {
    const plugin = await startBuiltin(encodedExfilDetection);

    const answer = await plugin.call('tool_pre_invoke', { name: 'post', args: { body: HIDDEN } });

    expect(answer.violation).toMatchObject({ code: 'ENCODED_EXFIL_DETECTED', details: { tool: 'post' } });
  });

  it('scans long strings and deep values', async () => {
    const config = { max_scan_string_length: 1000, max_recursion_depth: 1 };
    const padding = ' '.repeat(1000);

    expect(await scan([[padding + HIDDEN]], config)).toMatchObject({
      continueProcessing: false,
      output: [[`${padding}#`]],
    });
    expect((await scan([[`${padding}clean`]], config)).violation).toBeUndefined();
  });

  it.each([
    ['max_scan_string_length', ' '.repeat(1001)],
    ['max_recursion_depth', [['clean']]],
  ])('refuses what is over %s when told to', async (limit, result) => {
    const answer = await scan(result, {
      max_scan_string_length: 1000,
      max_recursion_depth: 1,
      block_over_limit: true,
    });

    expect(answer).toMatchObject({
      continueProcessing: false,
      violation: { code: 'ENCODED_EXFIL_LIMIT_EXCEEDED', details: { limit } },
    });
  });

  it('warns of a length limit that is not enforced', () => {
    const review = (config: object) =>
      encodedExfilDetection.review?.(encodedExfilDetection.config.parse(config), {
        processes: 1,
        hasRedis: false,
        trusted: true,
      });

    expect(review({ max_scan_string_length: 1000 })).toMatchObject([{ severity: 'warning' }]);
    expect(review({ max_scan_string_length: 1000, block_over_limit: true })).toEqual([]);
    expect(review({})).toEqual([]);
  });

  it('redacts keys, and findings beyond those that it counts', async () => {
    const answer = await scan({ [HIDDEN]: `${HIDDEN} ${HIDDEN} ${HIDDEN}` }, { max_findings_per_value: 2 });

    expect(answer).toMatchObject({ violation: { details: { count: 3 } }, output: { '#': '# # #' } });
  });

  it('redacts behind JSON escapes, and leaves the rest of the JSON as it was', async () => {
    const escaped = HIDDEN.replaceAll(/[Gx]/g, (letter) => `\\u00${letter.charCodeAt(0).toString(16)}`);
    const text = `{"n": 1e999, "a": "\\t ${escaped}", "a": "b"}`;

    expect(await scan(text)).toMatchObject({
      violation: { details: { examples: [{ path: 'result(json)' }] } },
      output: '{"n": 1e999, "a": "\\t #", "a": "b"}',
    });
    expect((await scan(text, { parse_json_strings: false })).output).toBe(text);
  });

  it('does not take an image for hidden data', async () => {
    const image = { type: 'image', mimeType: 'image/png', data: NOISE };

    expect((await scan({ content: [image] })).violation).toBeUndefined();
    expect((await scan({ structuredContent: image })).violation).toBeDefined();
  });

  it.each([
    createHash('sha256').update('a').digest('hex'),
    `sha512-${createHash('sha512').update('a').digest('base64')}`,
    'https://example.org/?id=123e4567-e89b-12d3-a456-426614174000',
  ])('spares %s only when precise', async (text) => {
    expect((await scan(text)).violation).toBeDefined();
    expect((await scan(text, { precise: true })).violation).toBeUndefined();
  });

  it.each([HIDDEN, NOISE])('still finds text and bulk data when precise', async (text) => {
    expect((await scan(text, { precise: true })).output).toBe('#');
  });
});

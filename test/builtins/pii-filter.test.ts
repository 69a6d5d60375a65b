import { pino } from 'pino';
import { describe, expect, it } from 'vitest';
import { piiFilter } from '../../src/plugins/builtins/pii-filter/index.ts';
import { aContext, startBuiltin } from '../support/builtins.ts';
import { scanResult } from '../support/scanning.ts';

async function masked(result: unknown, config: object = {}) {
  return (await scanResult(piiFilter, { redaction_text: '#', ...config }, result)).output;
}

describe('pii_filter', () => {
  it.each([
    ['call (555) 123-4567 or +1 555 123 4567', 'call # or #'],
    ['card 4111 1111 1111 1111 12/29', 'card # 12/29'],
    ['DE89370400440532013000, GB82 WEST 1234 5698 7654 32', '#, #'],
    ['BE68 5390 0754 7034 EUR', '# EUR'],
    ['Medical Record Number: 12345678, License Number D1234567', '#, #'],
    ['電話は555-123-4567です', '電話は#です'],
    ['４１１１ １１１１ １１１１ １１１１ or 𝟓𝟓𝟓-𝟏𝟐𝟑-𝟒𝟓𝟔𝟕!', '# or #!'],
    ['4111 1111 1111 1111٧', '#٧'],
    ['to josé.müller@example.org', 'to #'],
    ['555 123 4567.smith@example.org', '#'],
    [String.raw`["a\n123-45-6789\tann@example.org"]`, String.raw`["a\n#\t#"]`],
  ])('masks %s', async (text, expected) => {
    expect(await masked(text)).toBe(expected);
  });

  it('masks a value by its key, in a map and in the JSON text of that map', async () => {
    const person = {
      userSsn: '123456789',
      passport_number: ['AB123456'],
      dob: '1990-01-15',
      order: '123456789',
    };
    const safe = { userSsn: '#', passport_number: ['#'], dob: '#', order: '123456789' };
    const resultOf = (data: object) => ({
      content: [{ type: 'text', text: JSON.stringify(data) }],
      structuredContent: data,
    });

    expect(await masked(resultOf(person))).toEqual(resultOf(safe));
  });

  it('masks map keys', async () => {
    expect(await masked({ 'ann@example.org': 1, 'bob@example.org': 2 })).toEqual({ '#': 1, '# (2)': 2 });
  });

  it('shows only the last four digits of a bare account number', async () => {
    expect(await masked({ account: '12345678' }, { default_mask_strategy: 'partial' })).toEqual({
      account: '****5678',
    });
  });

  it.each([
    'license agreement',
    'passport control',
    'at 1700000000',
    'due 01/15/2024',
    '0.5551234567',
    '555.1234567',
  ])('spares %j only when precise', async (text) => {
    expect(await masked(text)).not.toBe(text);
    expect(await masked(text, { precise: true })).toBe(text);
  });

  it.each([
    'License D1234567',
    'Passport AB123456',
    '(555) 123-4567',
    '5551234567',
    'DOB 01/15/1990',
    'NL91ABNA0417164300',
  ])('still masks %j when precise', async (text) => {
    expect(await masked(text, { precise: true })).toBe('#');
  });

  it('hashes alike on every replica, and apart for each gateway and tenant', async () => {
    const hash = async (salt: string, tenantId: string) => {
      const plugin = await startBuiltin(piiFilter, { default_mask_strategy: 'hash' }, { salt });
      const payload = { name: 'search', args: { to: 'ann@example.org' } };
      return JSON.stringify(
        (await plugin.call('tool_pre_invoke', payload, aContext({ tenantId }))).modifiedPayload,
      );
    };

    const first = await hash('one', 'acme');

    expect(first).toMatch(/"\[HASH:[0-9a-f]{16}\]"/);
    expect(await hash('one', 'acme')).toBe(first);
    expect(await hash('two', 'acme')).not.toBe(first);
    expect(await hash('one', 'globex')).not.toBe(first);
  });

  it.each([
    [{ block_on_detection: true }, 'PII_DETECTED_IN_TOOL_RESULT'],
    [{ max_nested_depth: 1 }, 'PII_SCAN_LIMIT_EXCEEDED'],
    [{ max_text_bytes: 5 }, 'PII_SCAN_LIMIT_EXCEEDED'],
  ])('blocks under %j, and masks for a mode that cannot block', async (config, code) => {
    const answer = await scanResult(piiFilter, config, [['ann@example.org']]);

    expect(answer).toMatchObject({
      continueProcessing: false,
      violation: { code },
      output: [['[REDACTED]']],
    });
  });

  it('blocks and withholds a text on which a custom pattern is too slow', async () => {
    const config = { custom_patterns: [{ pattern: 'x.*y|x', description: 'Slow' }] };

    const answer = await scanResult(piiFilter, config, 'x'.repeat(20_000));

    expect(answer).toMatchObject({
      violation: { details: { limit: 'custom_patterns' } },
      output: '[REDACTED]',
    });
  });

  it('scans resources', async () => {
    const plugin = await startBuiltin(piiFilter, { block_on_detection: true });

    const answer = await plugin.call('resource_post_fetch', {
      uri: 'file:///a',
      content: { text: '123-45-6789' },
    });

    expect(answer.violation?.code).toBe('PII_DETECTED_IN_RESOURCE');
  });

  it('reports counts and types, and never values', async () => {
    const lines: string[] = [];
    const custom_patterns = [{ pattern: 'emp-\\d+|z*', description: 'Employee' }];
    const config = { log_detections: true, include_detection_details: true, custom_patterns };
    const plugin = await startBuiltin(piiFilter, config, {
      logger: pino({}, { write: (line) => lines.push(line) }),
    });

    const answer = await plugin.call('tool_post_invoke', {
      name: 'search',
      result: 'EMP-1 EMP-2 ann@example.org',
    });

    expect(answer.metadata).toMatchObject({
      pii_filter: { total_detections: 3, detection_counts: { Employee: 2, email: 1 } },
    });
    expect(lines.map((line) => JSON.parse(line))).toMatchObject([{ count: 3, types: ['custom', 'email'] }]);
    expect(lines.join()).not.toMatch(/EMP-|ann@/);
  });

  it.each([{ detect_emails: true }, { default_mask_strategy: 'blur' }, { whitelist_patterns: ['(?=a)'] }])(
    'refuses the config %j',
    (config) => {
      expect(piiFilter.config.safeParse(config).success).toBe(false);
    },
  );
});

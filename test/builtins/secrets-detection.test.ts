import { createHash, generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { secretsDetection } from '../../src/plugins/builtins/secrets-detection/index.ts';
import { startBuiltin } from '../support/builtins.ts';
import { scanResult } from '../support/scanning.ts';

const KEY_ID = `AKIA${'A1'.repeat(8)}`;
const DIGEST = createHash('sha256').update('a').digest('hex');
const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const PEM = String(privateKey.export({ type: 'pkcs8', format: 'pem' })).trim();

async function redacted(result: unknown, config: object = {}) {
  return (await scanResult(secretsDetection, { redact: true, redaction_text: '#', ...config }, result))
    .output;
}

describe('secrets_detection', () => {
  it('blocks without naming the secret, and redacts for a mode that cannot block', async () => {
    const { output, ...answer } = await scanResult(secretsDetection, { redact: true }, `id ${KEY_ID}`);

    expect(answer).toMatchObject({ continueProcessing: false, violation: { code: 'SECRETS_DETECTED' } });
    expect(JSON.stringify(answer)).not.toContain(KEY_ID);
    expect(output).toBe('id ***REDACTED***');
  });

  it.each([
    { type: 'sec1' },
    { type: 'pkcs8' },
    { type: 'pkcs8', cipher: 'aes-128-cbc', passphrase: 'test' },
    { type: 'sec1', cipher: 'aes-128-cbc', passphrase: 'test' },
  ] as const)('redacts the whole of a private key exported as %j', async (options) => {
    const pem = String(privateKey.export({ ...options, format: 'pem' }));

    expect(await redacted(`before\n${pem}after`)).toBe('before\n#\nafter');
    expect(await redacted(JSON.stringify({ pem }), { precise: true })).toBe(String.raw`{"pem":"#\n"}`);
  });

  it('redacts a private key that was cut short', async () => {
    expect(await redacted(`before ${PEM.slice(0, 100)}`)).toBe('before #');
  });

  it('finds a secret by its key, in a map and in JSON text', async () => {
    const config = { enabled: { generic_api_key_assignment: true } };
    const data = { SecretAccessKey: 'a/'.repeat(20), 'x-api-key': 'b'.repeat(20), id: 'c'.repeat(40) };
    const safe = { ...data, SecretAccessKey: '#', 'x-api-key': '#' };

    expect(await redacted([data, JSON.stringify(data)], config)).toEqual([safe, JSON.stringify(safe)]);
  });

  it('finds a secret that is a map key, or follows an escape', async () => {
    expect(await redacted({ [KEY_ID]: `\\n${KEY_ID}` })).toEqual({ '#': '\\n#' });
  });

  it('scans a textual blob whatever the field lists say', async () => {
    const plugin = await startBuiltin(secretsDetection, { field_allowlist: ['query'] });
    const content = { type: 'resource', mimeType: 'text/plain', blob: Buffer.from(PEM).toString('base64') };

    const answer = await plugin.call('resource_post_fetch', { uri: 'file:///key', content });

    expect(answer.violation?.details).toEqual({ count: 1, examples: [{ type: 'private_key_block' }] });
  });

  it.each([`sha256:${DIGEST}`, 'It starts with -----BEGIN PRIVATE KEY----- and a line break.'])(
    'spares %j only when precise',
    async (text) => {
      const enabled = { hex_secret_32: true, base64_24: true };

      expect(await redacted(text, { enabled })).not.toBe(text);
      expect(await redacted(text, { enabled, precise: true })).toBe(text);
    },
  );

  it('still finds hex that is called a credential when precise', async () => {
    const config = { enabled: { hex_secret_32: true }, precise: true };

    expect(await redacted({ password: DIGEST, note: `token ${DIGEST}` }, config)).toEqual({
      password: '#',
      note: 'token #',
    });
  });

  it.each([{ enabled: { aws: true } }, { min_findings_to_block: 0 }, { field_denylist: ['a..b'] }])(
    'refuses the config %j',
    (config) => {
      expect(secretsDetection.config.safeParse(config).success).toBe(false);
    },
  );
});

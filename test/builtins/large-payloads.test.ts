import { setImmediate as nextTurnOfLoop } from 'node:timers/promises';
import * as fc from 'fast-check';
import { pino } from 'pino';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { PipelineSettings } from '../../src/api/fields/pipeline-settings.ts';
import { PluginManager } from '../../src/library/plugin-manager.ts';
import type { PluginObserver } from '../../src/pipeline/observer.ts';
import type { HookResult } from '../../src/pipeline/plugin.ts';
import type { Builtin } from '../../src/plugins/builtins/define.ts';
import { encodedExfilDetection } from '../../src/plugins/builtins/encoded-exfil-detection/index.ts';
import { piiFilter } from '../../src/plugins/builtins/pii-filter/index.ts';
import { PiiScanner } from '../../src/plugins/builtins/pii-filter/scanner.ts';
import { secretsDetection } from '../../src/plugins/builtins/secrets-detection/index.ts';
import { SecretScanner } from '../../src/plugins/builtins/secrets-detection/scanner.ts';
import type { Span } from '../../src/plugins/builtins/shared/spans.ts';
import { STEP_LENGTH } from '../../src/plugins/builtins/shared/steps.ts';
import { aContext, startBuiltin } from '../support/builtins.ts';
import { scanResult } from '../support/scanning.ts';
import { seeded } from '../support/seeded.ts';
import {
  awkwardGap,
  inOtherScripts,
  nearEncodedSecrets,
  nearPersonalData,
  nearSecrets,
  privateKey,
  textOf,
} from '../support/sensitive-text.ts';

const logger = pino({ enabled: false });
const KEY_ID = `AKIA${'A1'.repeat(8)}`;
const HIDDEN = Buffer.from('password=blue-otter-42').toString('base64');
const MARKS = { redaction_text: '#' };

/** Several windows long, with enough findings for several batches. */
function longTextOf(values: fc.Arbitrary<string>) {
  const texts = textOf(values, awkwardGap);
  return fc
    .array(fc.oneof(texts, texts, inOtherScripts(texts)), { minLength: 1, maxLength: 4 })
    .map((parts) => ''.padEnd(3 * STEP_LENGTH, `${parts.join('')} `));
}

function marked(text: string, spans: readonly Span[]) {
  const gaps = spans.map(({ start }, index) => text.slice(spans[index - 1]?.end ?? 0, start));
  return [...gaps, text.slice(spans.at(-1)?.end ?? 0)].join('#');
}

/** The text as a value, as a key, and in a blob. */
function everywhere(text: string) {
  const resource = { mimeType: 'text/plain', blob: Buffer.from(text, 'utf8').toString('base64') };
  return { content: [{ type: 'resource', resource }], structuredContent: { [text]: [text] } };
}

/** A clock on which each step uses up its slice, however fast the machine is. */
function pauseAtEachStep() {
  let now = performance.now();
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => (now += 3));
  onTestFinished(() => clock.mockRestore());
}

describe('a text that is read in steps gets the verdict of one that is read at once', () => {
  it('in pii_filter', async () => {
    const scanner = new PiiScanner(piiFilter.config.parse({}));

    const property = fc.asyncProperty(longTextOf(nearPersonalData), async (drawn) => {
      const text = drawn.toWellFormed();
      const detections = scanner.scan(text, undefined);
      const { output, metadata } = await scanResult(piiFilter, MARKS, everywhere(text));

      expect(output).toEqual(everywhere(marked(text, detections)));
      if (detections.length === 0) return;
      expect(metadata?.pii_filter).toMatchObject({
        total_detections: 3 * detections.length,
        detection_types: [...new Set(detections.map(({ type }) => type))].toSorted(),
      });
    });

    await fc.assert(property, seeded(9, 12));
  });

  it('in secrets_detection', async () => {
    const config = { ...MARKS, redact: true, enabled: { jwt_like: true, base64_24: true } };
    const scanner = new SecretScanner(secretsDetection.config.parse(config));

    const property = fc.asyncProperty(longTextOf(fc.oneof(nearSecrets, privateKey)), async (text) => {
      const { findings = [], spans = [] } = scanner.scan(text, undefined) ?? {};
      const { output, violation } = await scanResult(secretsDetection, config, text);

      expect(output).toBe(marked(text, spans));
      expect(violation?.details ?? { count: 0, examples: [] }).toEqual({
        count: findings.length,
        examples: findings.slice(0, 100).map(({ type }) => ({ type })),
      });
    });

    await fc.assert(property, seeded(9, 20));
  });

  it('where one private key, cut short, runs over many batches of other secrets', async () => {
    const text = `see -----BEGIN PRIVATE KEY----- ${`${KEY_ID} `.repeat(3000)}`;

    const { output, violation } = await scanResult(secretsDetection, { ...MARKS, redact: true }, text);

    expect([output, violation?.details?.count]).toEqual(['see #', 3001]);
  });
});

describe.each<[string, Builtin, object, string, number]>([
  ['pii_filter', piiFilter, MARKS, 'a@b.cc', 50_000],
  ['secrets_detection', secretsDetection, { ...MARKS, redact: true }, KEY_ID, 50_000],
  ['encoded_exfil_detection', encodedExfilDetection, { ...MARKS, redact: true }, HIDDEN, 8000],
])('%s', (name, builtin, config, value, count) => {
  const large = `${value} `.repeat(count);

  async function startHandler() {
    const { handlers } = await builtin.create(builtin.config.parse(config), {
      name,
      logger,
      salt: 'salt',
      trusted: true,
    });
    return (result: unknown, context = aContext()) =>
      handlers.tool_post_invoke?.({ name: 'search', result }, context) as HookResult | Promise<HookResult>;
  }

  it('answers small calls at once, and in between the slices of large ones', async () => {
    const handle = await startHandler();
    const ended: unknown[] = [];
    const running = [large, Array(count).fill(value)].map(async (result) => {
      ended.push((await handle(result)).modifiedPayload);
    });

    let turns = 0;
    for (; ended.length < running.length; turns++) {
      expect(handle(`отчёт ${value}`)).toMatchObject({ modifiedPayload: { result: 'отчёт #' } });
      await nextTurnOfLoop();
    }

    expect(turns).toBeGreaterThan(2);
    expect(ended).toEqual([
      { name: 'search', result: '# '.repeat(count) },
      { name: 'search', result: Array(count).fill('#') },
    ]);
  });

  it('gives no verdict on a payload that it was told to stop reading', async () => {
    const handle = await startHandler();
    const controller = new AbortController();

    const answer = handle(large, { ...aContext(), signal: controller.signal });
    controller.abort(new Error('No longer wanted.'));

    await expect(answer).rejects.toThrow('No longer wanted.');
  });
});

describe('a scan that pauses', () => {
  const ADDRESSES = 'a@b.cc '.repeat(30_000);
  const MASKED = '# '.repeat(30_000);

  async function startScanner(entry: object, settings: PipelineSettings, observer?: PluginObserver) {
    const plugins = [{ name: 'pii', kind: 'pii_filter', config: MARKS, ...entry }];
    const manager = new PluginManager({ plugins }, { logger, settings, observer });
    await manager.initialize();
    onTestFinished(() => manager.shutdown());
    pauseAtEachStep();
    return async (result: string, tenantId?: string) => {
      const answer = await manager.invokeHook('tool_post_invoke', { name: 'search', result }, { tenantId });
      return answer.modifiedPayload?.result;
    };
  }

  it.each(['fail', 'ignore', 'disable'])(
    'is neither timed out nor overloaded, with on_error: %s',
    async (onError) => {
      const scan = await startScanner(
        { on_error: onError },
        { pluginTimeoutSeconds: 0.001, maxPendingCalls: 1 },
      );

      const results = await Promise.all([scan(ADDRESSES), scan(ADDRESSES), scan('a@b.cc')]);

      expect(results).toEqual([MASKED, MASKED, '#']);
      expect(await scan('a@b.cc')).toBe('#');
    },
  );

  it("is refused at the chain's deadline, whatever on_error says", async () => {
    const scan = await startScanner({ on_error: 'ignore' }, { chainTimeoutSeconds: 0.001 });

    await expect(scan(ADDRESSES)).rejects.toMatchObject({ code: 'CHAIN_TIMEOUT' });
  });

  it('still times out in the background, where there is no deadline', async () => {
    const verdict = Promise.withResolvers<string>();
    const scan = await startScanner({ mode: 'fire_and_forget' }, { pluginTimeoutSeconds: 0.001 }, (step) =>
      verdict.resolve(step.verdict),
    );

    await scan(ADDRESSES);

    expect(await verdict.promise).toBe('timeout');
  });

  it("waits for its own tenant's earlier scans, and for no other's", async () => {
    const scan = await startScanner({}, {});
    const ended: string[] = [];
    const note = (name: string) => () => ended.push(name);
    const shorter = ADDRESSES.slice(0, 2 * STEP_LENGTH);

    await Promise.all([
      scan(ADDRESSES, 'acme').then(note('acme, long')),
      scan(shorter, 'acme').then(note('acme, short')),
      scan(shorter, 'globex').then(note('globex')),
    ]);

    expect(ended).toEqual(['globex', 'acme, long', 'acme, short']);
  });

  it('gets the verdict that it would get alone, among the steps of other scans', async () => {
    const texts = longTextOf(fc.oneof(nearPersonalData, nearSecrets, nearEncodedSecrets));
    const scanners = await Promise.all([
      startBuiltin(piiFilter, { default_mask_strategy: 'partial' }),
      startBuiltin(secretsDetection, { redact: true, enabled: { base64_24: true } }),
      startBuiltin(encodedExfilDetection, { redact: true }),
    ]);
    pauseAtEachStep();

    const property = fc.asyncProperty(fc.tuple(texts, texts), async (results) => {
      const scans = results.flatMap((result, index) =>
        scanners.map(
          (scanner, kind) => () =>
            scanner.call(
              'tool_post_invoke',
              { name: 'search', result },
              aContext({ tenantId: `${index}${kind}` }),
            ),
        ),
      );
      const alone = [];
      for (const scan of scans) alone.push(await scan());

      expect(await Promise.all(scans.map((scan) => scan()))).toEqual(alone);
    });

    await fc.assert(property, seeded(9, 6));
  });
});

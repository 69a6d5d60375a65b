import * as fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import type { JsonObject } from '../../src/util/json.ts';
import { outputLengthGuard } from '../../src/plugins/builtins/output-length-guard/index.ts';
import { startBuiltin } from '../support/builtins.ts';
import { deliberate } from './harness/deliberate.ts';
import { runPublished } from './harness/index.ts';

const kind = 'cpex_output_length_guard.OutputLengthGuardPlugin';

const configs = fc.record({
  strategy: fc.constantFrom('truncate', 'block'),
  limit_mode: fc.constantFrom('character', 'token'),
  min_chars: fc.constantFrom(0, 0, 1),
  max_chars: fc.constantFrom(null, 0, 1, 12, 30),
  min_tokens: fc.constantFrom(0, 0, 2),
  max_tokens: fc.constantFrom(null, 3, 8),
  chars_per_token: fc.constantFrom(1, 4),
  ellipsis: fc.constantFrom('…', '', '...'),
  word_boundary: fc.boolean(),
});

const prose = fc
  .array(fc.constantFrom('a', 'word', 'longer', ' ', ' ', ', ', '-', '\n', 'é', '😀'), {
    maxLength: 24,
    size: 'max',
  })
  .map((pieces) => pieces.join(''));
const nearNumber = fc.constantFrom('1234567890123456', ' -1234567.5e-12 ', '1e100000000000000', 'infinity');
const text = fc.oneof({ weight: 6, arbitrary: prose }, { weight: 1, arbitrary: nearNumber });

const textItem = (value: string) => ({ type: 'text', text: value });
const results = fc
  .tuple(text, text)
  .chain(([first, second]) =>
    fc.constantFrom<unknown>(
      first,
      { text: first },
      [first, second],
      [textItem(first), textItem(second)],
      { content: [textItem(first), textItem(second)] },
      { content: [{ type: 'resource', resource: { uri: 'file:///notes', text: first } }] },
    ),
  );

/** For each case and each side: the violation's code, or else the result that goes on. */
async function compare(cases: [config: JsonObject, result: unknown][]) {
  const hook = 'tool_post_invoke';
  const published = await runPublished(
    cases.map(([config, result]) => ({ kind, config, hook, payload: { name: 'search', result } })),
  );
  const comparisons = [];
  for (const [index, [config, result]] of cases.entries()) {
    const plugin = await startBuiltin(outputLengthGuard, config);
    const ours = await plugin.call(hook, { name: 'search', result });
    const theirs = published[index] ?? {};
    comparisons.push({
      input: JSON.stringify({ config, result }),
      ours: ours.violation?.code ?? (ours.modifiedPayload as JsonObject | undefined)?.result ?? result,
      theirs: theirs.error ?? theirs.violation?.code ?? theirs.modified_payload?.result ?? result,
    });
  }
  return comparisons;
}

describe('output_length_guard beside the published plugin', () => {
  it('blocks with the same codes, and cuts at the same places', async () => {
    deliberate('violations have the same codes, but their wording and the metadata differ');
    const cases = await fc.sample(fc.tuple(configs, results), { seed: 5, numRuns: 1000, unbiased: true });

    const comparisons = await compare(cases);

    for (const { input, ours, theirs } of comparisons) expect(ours, input).toEqual(theirs);
    const outcomes = comparisons.map(({ theirs }) => JSON.stringify(theirs));
    expect(outcomes.filter((outcome) => outcome.includes('_VIOLATION')).length).toBeGreaterThan(100);
    expect(outcomes.filter((outcome) => outcome.includes('…')).length).toBeGreaterThan(30);
  });

  it('differs in how it cuts structured content', async () => {
    deliberate(
      'truncate also cuts a structure that is too large',
      'cutting structuredContent does not replace content',
    );
    const holding = (ids: unknown[], note = 'ok') => ({
      content: [textItem(note)],
      structuredContent: { ids },
    });

    const comparisons = await compare([
      [{ max_structure_size: 2 }, holding([1, 2, 3])],
      [{ max_chars: 4 }, holding(['too long'])],
    ]);

    expect(comparisons).toMatchObject([
      { ours: holding([1, 2]), theirs: holding([1, 2, 3]) },
      { ours: holding(['too…']), theirs: holding(['too…'], '["too…"]') },
    ]);
  });
});

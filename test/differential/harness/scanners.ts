import { isDeepStrictEqual } from 'node:util';
import * as fc from 'fast-check';
import type { HookName } from '../../../src/api/hooks.ts';
import type { JsonObject } from '../../../src/util/json.ts';
import type { Builtin } from '../../../src/plugins/builtins/define.ts';
import { startBuiltin } from '../../support/builtins.ts';
import { deliberate } from './deliberate.ts';
import { runPublished, type PublishedCase } from './index.ts';

export interface ScanCase extends Omit<PublishedCase, 'kind'> {
  /** The generated text that the payload carries. */
  text: string;
}

export interface Verdict {
  error?: string;
  violation?: { code: string; reason: string; description: string; details?: JsonObject | null };
  metadata: JsonObject;
  /** What goes on. Absent after a block. */
  payload?: JsonObject;
}

export interface Comparison extends ScanCase {
  theirs: Verdict;
  ours: Verdict;
}

/** Deliberate differences by name, each with a test for the cases that show it. */
export type Differences = Record<string, (comparison: Comparison) => boolean>;

const PAYLOADS = {
  tool_pre_invoke: (text) => ({
    payload: { name: 'search', args: { query: text, page: { size: 10, tags: [text] } } },
  }),
  prompt_pre_fetch: (text) => ({ payload: { prompt_id: 'greet', args: { query: text } } }),
  tool_post_invoke: (text) => ({
    payload: { name: 'search', result: { content: [{ type: 'text', text }], isError: false } },
  }),
  prompt_post_fetch: (text) => ({
    payload: {
      prompt_id: 'greet',
      result: { messages: [{ role: 'user', content: { type: 'text', text } }] },
    },
  }),
  resource_post_fetch: (text) => ({ payload: { uri: 'file:///notes', content: { type: 'resource', text } } }),
} satisfies Partial<Record<HookName, (text: string) => { payload: JsonObject }>>;

export async function generateCases(options: {
  texts: fc.Arbitrary<string>;
  configs: JsonObject[];
  /** Each hook, with the payload's fields that the published plugin wants as objects. */
  hooks: Partial<Record<keyof typeof PAYLOADS, string[]>>;
  count: number;
}): Promise<ScanCase[]> {
  const hooks = Object.keys(options.hooks) as (keyof typeof PAYLOADS)[];
  const choices = fc.tuple(options.texts, fc.constantFrom(...options.configs), fc.constantFrom(...hooks));
  const sample = await fc.sample(choices, { seed: 20_260_101, numRuns: options.count, unbiased: true });
  return sample.map(([text, config, hook]) => ({
    text,
    config,
    hook,
    objectFields: options.hooks[hook],
    ...PAYLOADS[hook](text),
  }));
}

/** Runs each case through the published plugin and through ours. */
export async function compare<Config>(builtin: Builtin<Config>, cases: ScanCase[]): Promise<Comparison[]> {
  const outcomes = await runPublished(
    cases.map((scanCase) => ({ ...scanCase, kind: builtin.kinds[0] ?? '' })),
  );
  const plugins = new Map<JsonObject, Awaited<ReturnType<typeof startBuiltin>>>();
  const comparisons: Comparison[] = [];

  for (const [index, scanCase] of cases.entries()) {
    const plugin = plugins.get(scanCase.config) ?? (await startBuiltin(builtin, scanCase.config));
    plugins.set(scanCase.config, plugin);
    const ours = await plugin.call(scanCase.hook, scanCase.payload);
    const theirs = outcomes[index] ?? {};
    comparisons.push({
      ...scanCase,
      ours: verdictOf(scanCase, ours.continueProcessing, ours.violation, ours.metadata, ours.modifiedPayload),
      theirs: theirs.error
        ? { error: theirs.error, metadata: {} }
        : verdictOf(
            scanCase,
            theirs.continue_processing,
            theirs.violation,
            theirs.metadata,
            theirs.modified_payload,
          ),
    });
  }
  return comparisons;
}

function verdictOf(
  { payload }: ScanCase,
  goesOn: boolean | undefined,
  violation: Verdict['violation'] | null,
  metadata: JsonObject | null | undefined,
  modified: unknown,
): Verdict {
  if (goesOn === false && violation) {
    const { code, reason, description, details } = violation;
    return { violation: { code, reason, description, details }, metadata: metadata ?? {} };
  }
  // The published payloads gain their optional fields, and hashes and tokens are salted or random.
  const result = JSON.stringify(modified ?? payload, (_key, value: unknown) => value ?? undefined)
    .replaceAll(/\[HASH:[0-9a-f]{16}\]/g, '[HASH]')
    .replaceAll(/\[TOKEN:[0-9a-f]{8}\]/g, '[TOKEN]');
  return { metadata: metadata ?? {}, payload: JSON.parse(result) as JsonObject };
}

/** No difference excuses passing what they block, or a word of the text that they mask. */
function isWeaker({ text, ours, theirs }: Comparison): boolean {
  if (theirs.violation) return ours.violation?.code !== theirs.violation.code;
  if (!ours.payload || !theirs.payload) return false;
  const [ourText, theirText] = [JSON.stringify(ours.payload), JSON.stringify(theirs.payload)];
  const words = text.match(/\w{4,}/g) ?? [];
  return words.some((word) => ourText.includes(word) && !theirText.includes(word));
}

/** Sorts the disagreements into those that a deliberate difference explains and the rest. */
export function explain(comparisons: Comparison[], differences: Differences) {
  const disagreements = comparisons.filter(({ ours, theirs }) => !isDeepStrictEqual(ours, theirs));
  const tests = Object.entries(differences);
  deliberate(...Object.keys(differences));
  return {
    agreement: 1 - disagreements.length / comparisons.length,
    unexplained: disagreements
      .filter((comparison) => isWeaker(comparison) || !tests.some(([, shows]) => shows(comparison)))
      .map(({ text, config, hook, ours, theirs }) => ({ text, config, hook, ours, theirs })),
    neverSeen: tests.filter(([, shows]) => !disagreements.some(shows)).map(([name]) => name),
  };
}

/** With a config that deletes what it finds: the texts of which we keep something that they delete. */
export function keptOnlyByUs(comparisons: Comparison[]) {
  // The letter of an escape such as `\n` is kept on purpose, so that JSON stays valid.
  const letters = ({ payload }: Verdict) =>
    JSON.stringify(payload ?? {}).replaceAll(/\\+n|[^\p{L}\p{N}]/gu, '');
  return comparisons
    .filter(({ ours, theirs }) => theirs.error ?? !isSubsequence(letters(ours), letters(theirs)))
    .map(({ text, ours, theirs }) => ({ text, ours: ours.payload, theirs: theirs.payload }));
}

function isSubsequence(part: string, whole: string): boolean {
  let position = 0;
  for (const character of part) {
    position = whole.indexOf(character, position) + 1;
    if (position === 0) return false;
  }
  return true;
}

import { z } from 'zod';
import { replyOf, startManager, type Entry } from '../in-process/ours.ts';
import { masksBetween } from './alignment.ts';
import type { Input, Outcome, Scanner } from './scanner.ts';

export const SENSITIVE_DATA: Entry = { name: 'sensitive_data', config: { restore: [{ tools: ['*'] }] } };
export const OLD_PAIR: Entry[] = [
  { name: 'secrets_detection', config: {} },
  { name: 'pii_filter', config: {} },
];
const PRECISE_OLD_PAIR: Entry[] = [
  {
    name: 'secrets_detection',
    config: { precise: true, redact: true, redaction_text: '[REDACTED]', block_on_detection: false },
  },
  { name: 'pii_filter', config: { precise: true } },
];

export const NAMES = { current: '`sensitive_data`', old: 'Old pair', precise: 'Old pair, precise' };

const CALLER = { user: 'ann', tenantId: 'acme', serverId: 'files' };
const textOfResult = z.union([
  z
    .object({ content: z.tuple([z.object({ text: z.string() })]) })
    .transform(({ content }) => content[0].text),
  z
    .object({ structuredContent: z.looseObject({}) })
    .transform(({ structuredContent }) => JSON.stringify(structuredContent)),
]);
const writeArguments = z.object({ content: z.string() });

async function start(name: string, entries: Entry[]): Promise<Scanner> {
  const hooks = ['tool_pre_invoke', 'tool_post_invoke'];
  const plugins = entries.map((entry) => ({ ...entry, kind: entry.name, hooks, mode: 'sequential' }));
  const manager = await startManager(plugins);
  const failed = manager.plugins.find(({ state }) => state === 'unreachable');
  if (failed) throw new Error(`${failed.name} did not start. ${failed.message}`);

  async function read({ text, isStructured }: Input): Promise<Outcome> {
    const reply = isStructured
      ? { name: 'echo', result: { content: [], structuredContent: JSON.parse(text) } }
      : replyOf(text);
    const result = await manager.invokeHook('tool_post_invoke', reply, CALLER);
    if (!result.continueProcessing) return { blocked: true, masks: [] };
    const output = textOfResult.parse((result.modifiedPayload ?? reply).result);
    return { blocked: false, masks: masksBetween(text, output), output };
  }

  return {
    name,
    async scan(inputs) {
      const outcomes: Outcome[] = [];
      for (const input of inputs) outcomes.push(await read(input));
      return outcomes;
    },
    async send(content) {
      const request = { name: 'write_file', args: { content } };
      const result = await manager.invokeHook('tool_pre_invoke', request, CALLER);
      if (!result.continueProcessing) return undefined;
      return writeArguments.parse((result.modifiedPayload ?? request).args).content;
    },
    stop: () => manager.shutdown(),
  };
}

/** `sensitive_data` comes first. */
export function startOurs(): Promise<Scanner[]> {
  return Promise.all([
    start(NAMES.current, [SENSITIVE_DATA]),
    start(NAMES.old, OLD_PAIR),
    start(NAMES.precise, PRECISE_OLD_PAIR),
  ]);
}

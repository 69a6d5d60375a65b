import { z } from 'zod';
import { replyOf, startManager, type Entry } from '../in-process/ours.ts';
import { masksBetween } from './alignment.ts';
import type { Outcome, Scanner } from './scanner.ts';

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
const textResult = z.object({ content: z.tuple([z.object({ text: z.string() })]) });
const writeArguments = z.object({ content: z.string() });

async function start(name: string, entries: Entry[]): Promise<Scanner> {
  const hooks = ['tool_pre_invoke', 'tool_post_invoke'];
  const plugins = entries.map((entry) => ({ ...entry, kind: entry.name, hooks, mode: 'sequential' }));
  const manager = await startManager(plugins);
  const failed = manager.plugins.find(({ state }) => state === 'unreachable');
  if (failed) throw new Error(`${failed.name} did not start. ${failed.message}`);

  async function read(text: string): Promise<Outcome> {
    const reply = replyOf(text);
    const result = await manager.invokeHook('tool_post_invoke', reply, CALLER);
    if (!result.continueProcessing) return { blocked: true, masks: [] };
    const output = textResult.parse((result.modifiedPayload ?? reply).result).content[0].text;
    return { blocked: false, masks: masksBetween(text, output), output };
  }

  return {
    name,
    async scan(texts) {
      const outcomes: Outcome[] = [];
      for (const text of texts) outcomes.push(await read(text));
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

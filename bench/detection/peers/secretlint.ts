import type { Outcome, Scanner } from '../scanner.ts';
import { importPackage } from './npm.ts';

const VERSION = '13.1.0';
const PRESET = '@secretlint/secretlint-rule-preset-recommend';

interface Core {
  lintSource(job: object): Promise<{ messages: { messageId: string; range: [number, number] }[] }>;
}

interface Profiling {
  secretLintProfiler: { setEnabled(enabled: boolean): void };
}

export async function startSecretlint(): Promise<Scanner> {
  // Its profiler is on by default, and keeps every mark, so that each call is slower than the last.
  const profiling = await importPackage<Profiling>('@secretlint/core', VERSION, '@secretlint/profiler');
  profiling.secretLintProfiler.setEnabled(false);
  const core = await importPackage<Core>('@secretlint/core', VERSION);
  const { creator } = await importPackage<{ creator: object }>(PRESET, VERSION);
  const options = { config: { rules: [{ id: PRESET, rule: creator }] }, noPhysicFilePath: true };

  return {
    name: 'secretlint',
    async scan(inputs) {
      const outcomes: Outcome[] = [];
      for (const { text: content } of inputs) {
        const source = { content, filePath: 'result.txt', ext: '.txt', contentType: 'text' };
        const { messages } = await core.lintSource({ source, options });
        const masks = messages.map(({ messageId, range: [start, end] }) => ({ kind: messageId, start, end }));
        outcomes.push({ blocked: false, masks });
      }
      return outcomes;
    },
  };
}

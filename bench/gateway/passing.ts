import { pino } from 'pino';
import { PluginManager } from '../../src/index.ts';
import { payloads, type Kind } from '../shared/payloads.ts';
import { STANDARD_CHAIN } from '../shared/standard-chain.ts';

/** The texts that the standard chain lets through. In a megabyte of code, some name may well pass for base64. */
export async function passingPayloads(kind: Kind, bytes: number): Promise<string[]> {
  const manager = new PluginManager({ plugins: STANDARD_CHAIN }, { logger: pino({ enabled: false }) });
  await manager.initialize();
  const passing: string[] = [];
  for (const text of payloads(kind, bytes)) {
    const result = { content: [{ type: 'text', text }] };
    const { continueProcessing } = await manager.invokeHook('tool_post_invoke', { name: 'echo', result });
    if (continueProcessing) passing.push(text);
  }
  await manager.shutdown();
  if (passing.length < 2)
    throw new Error(`Too few texts of ${bytes} bytes of ${kind} pass to vary the calls.`);
  return passing;
}

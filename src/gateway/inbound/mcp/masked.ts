import { objectAt, TASKS_EXTENSION, withMeta, withoutKey } from '../../../mcp/protocol.ts';
import type { Counts } from '../../../pipeline/masking.ts';
import type { Masker } from '../../../pipeline/plugin.ts';
import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import type { Exchange } from '../../call/exchange.ts';
import type { Sender } from '../../upstreams/outbound.ts';

const MASKED_KEY = 'hookgate.dev/masked';

function maskersOf({ revision, caller }: Exchange): Masker[] {
  return revision.plugins.chain.maskers(caller.tenant, caller);
}

/** A tool as this caller knows it: its output schema admits the placeholders that its results may hold. */
export function withLooseSchema(exchange: Exchange, tool: JsonObject): JsonObject {
  const { outputSchema } = tool;
  if (!isJsonObject(outputSchema)) return tool;
  const loose = maskersOf(exchange).reduce((schema, masker) => masker.loosen(schema), outputSchema);
  return loose === outputSchema ? tool : { ...tool, outputSchema: loose };
}

export function placeholderInstructions(exchange: Exchange): string[] {
  return [...new Set(maskersOf(exchange).map(({ instructions }) => instructions))];
}

/** A task's result comes in another call, which could not know the restored values to mask in it. */
export function withoutTasks(sender: Sender): Sender {
  const extensions = objectAt(sender.capabilities, 'extensions');
  if (!(TASKS_EXTENSION in extensions)) return sender;
  const capabilities = { ...sender.capabilities, extensions: withoutKey(extensions, TASKS_EXTENSION) };
  return { ...sender, capabilities };
}

export function withMaskedCounts(result: JsonObject, masked: Counts | undefined): JsonObject {
  return masked ? withMeta(result, { [MASKED_KEY]: masked }) : result;
}

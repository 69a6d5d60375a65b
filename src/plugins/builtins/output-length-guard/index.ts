import { isJsonObject, type JsonObject } from '../../../util/json.ts';
import type { HookResult } from '../../../pipeline/plugin.ts';
import { defineBuiltin } from '../define.ts';
import { config, review, type Config } from './config.ts';
import { lengthOf } from './text.ts';
import { Trimmer } from './trimmer.ts';

const STRUCTURED_KEYS = ['structuredContent', 'structured_content'];
const CONTENT_TYPES = new Set<unknown>(['text', 'image', 'audio', 'resource', 'resource_link']);

/** The result of applying the limits to one payload. */
interface Trimmed {
  value: unknown;
  trimmers: Trimmer[];
  metadata: JsonObject;
}

export const outputLengthGuard = defineBuiltin({
  name: 'output_length_guard',
  description: 'Truncates or blocks results that are too long, too large or too deep.',
  kinds: [
    'plugins.output_length_guard.output_length_guard.OutputLengthGuardPlugin',
    'cpex_output_length_guard.OutputLengthGuardPlugin',
    'cpex_output_length_guard.output_length_guard.OutputLengthGuardPlugin',
  ],
  hooks: ['tool_post_invoke', 'resource_post_fetch'],
  config,
  actsBy: ({ strategy }) => (strategy === 'block' ? 'blocking' : 'editing'),
  review,
  create: (limits) => ({
    handlers: {
      tool_post_invoke(payload) {
        const trimmed = trimResult(payload.result, limits);
        return resultOf(trimmed, { ...payload, result: trimmed.value }, 'tool_post_invoke', limits);
      },
      resource_post_fetch(payload) {
        const trimmed = trimResource(payload.content, limits);
        return resultOf(trimmed, { ...payload, content: trimmed.value }, 'resource_post_fetch', limits);
      },
    },
  }),
});

function trimResource(content: unknown, limits: Config): Trimmed {
  if (!isJsonObject(content) || content.resultType === 'partial') return trimResult(content, limits);
  const trimmer = new Trimmer(limits);
  return { value: trimmer.item(content), trimmers: [trimmer], metadata: {} };
}

function trimResult(result: unknown, limits: Config): Trimmed {
  if (isJsonObject(result) && Array.isArray(result.content))
    return trimMcpResult(result, result.content, limits);

  const trimmer = new Trimmer(limits);
  const isContent =
    Array.isArray(result) && result.every((item) => isJsonObject(item) && CONTENT_TYPES.has(item.type));
  const value = isContent ? trimmer.items(result) : trimmer.value(result);
  if (typeof result !== 'string' || typeof value !== 'string')
    return { value, trimmers: [trimmer], metadata: {} };

  const { limit_mode, strategy } = limits;
  const truncated = strategy === 'truncate';
  const metadata = {
    original_length: lengthOf(result),
    within_bounds: !trimmer.violation,
    ...(trimmer.violation && {
      limit_mode,
      strategy,
      truncated,
      new_length: lengthOf(truncated ? value : result),
    }),
  };
  return { value, trimmers: [trimmer], metadata };
}

function trimMcpResult(result: JsonObject, items: unknown[], limits: Config): Trimmed {
  // A progress note or a log line is not the answer, and may be as short as it likes.
  const bounds = result.resultType === 'partial' ? { ...limits, min_chars: 0, min_tokens: 0 } : limits;
  // The two forms usually say the same, so each has a total of its own.
  const [ofData, ofItems] = [new Trimmer(bounds), new Trimmer(bounds)];
  const value: JsonObject = { ...result, content: ofItems.items(items) };
  const keys = STRUCTURED_KEYS.filter((key) => result[key] !== undefined && result[key] !== null);
  for (const key of keys) value[key] = ofData.value(result[key]);

  const metadata = {
    mcp_result_processed: true,
    items_modified: limits.strategy === 'truncate' && ofData.offenders + ofItems.offenders > 0,
    structured_content_processed: keys.length > 0,
  };
  return { value, trimmers: [ofData, ofItems], metadata };
}

function resultOf<Payload>(
  { trimmers, metadata }: Trimmed,
  modifiedPayload: Payload,
  stage: string,
  { limit_mode, strategy }: Config,
): HookResult<Payload> {
  const violation = trimmers.find((trimmer) => trimmer.violation)?.violation;
  if (!violation) return { metadata };

  const blocked = strategy === 'block';
  const output_length_guard = {
    chars_seen: trimmers.reduce((sum, trimmer) => sum + trimmer.charactersSeen, 0),
    truncated_count: blocked ? 0 : trimmers.reduce((sum, trimmer) => sum + trimmer.offenders, 0),
    blocked,
    limit_mode,
    strategy,
    stage,
  };
  const outcome = blocked ? { continueProcessing: false, violation } : { modifiedPayload };
  return { ...outcome, metadata: { ...metadata, output_length_guard } };
}

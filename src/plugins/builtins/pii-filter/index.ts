import { CALL_HOOKS } from '../../../api/hooks.ts';
import type { PluginContext, Violation } from '../../../pipeline/plugin.ts';
import type { JsonObject } from '../../../util/json.ts';
import { defineBuiltin, type BuiltinHost } from '../define.ts';
import {
  slicedGuard,
  textHandlers,
  type Subject,
  type TextGuard,
  type TextHook,
} from '../shared/text-hooks.ts';
import { piiConfig, type PiiConfig } from './config.ts';
import { Inspection, type Limit } from './inspection.ts';
import { PiiScanner } from './scanner.ts';

const CODES: Record<TextHook, string> = {
  prompt_pre_fetch: 'PII_DETECTED',
  prompt_post_fetch: 'PII_DETECTED_IN_PROMPT_RESULT',
  tool_pre_invoke: 'PII_DETECTED_IN_TOOL_ARGS',
  tool_post_invoke: 'PII_DETECTED_IN_TOOL_RESULT',
  resource_pre_fetch: 'PII_DETECTED_IN_RESOURCE_REQUEST',
  resource_post_fetch: 'PII_DETECTED_IN_RESOURCE',
  agent_pre_invoke: 'PII_DETECTED_IN_AGENT_REQUEST',
  agent_post_invoke: 'PII_DETECTED_IN_AGENT_REPLY',
};

export const piiFilter = defineBuiltin({
  name: 'pii_filter',
  description: 'Masks or blocks personal data such as e-mail addresses, card numbers and national ids.',
  kinds: [
    'cpex_pii_filter.PIIFilterPlugin',
    'cpex_pii_filter.pii_filter.PIIFilterPlugin',
    'plugins.pii_filter.pii_filter.PIIFilterPlugin',
  ],
  hooks: CALL_HOOKS,
  config: piiConfig,
  actsBy: ({ block_on_detection }) => (block_on_detection ? undefined : 'editing'),
  create: (config, host) => ({ handlers: textHandlers(piiGuard(config, host)) }),
});

function piiGuard(config: PiiConfig, { salt, logger }: BuiltinHost): TextGuard {
  const scanner = new PiiScanner(config);
  const begin = (_subject: Subject, context: PluginContext): Inspection =>
    new Inspection(config, scanner, { redactionText: config.redaction_text, salt, context });

  return slicedGuard(begin, ({ count, counts, types, exceeded }, modifiedPayload, subject, context) => {
    if (count === 0 && !exceeded) return undefined;

    let violation = exceeded && overLimit(subject, exceeded);
    if (count > 0 && config.block_on_detection) violation = detected(subject, types, count);
    if (count > 0 && config.log_detections) {
      logger.warn(
        { hook: subject.hook, requestId: context.global.requestId, count, types },
        'Personal data detected',
      );
    }

    const summary: JsonObject = {
      total_detections: count,
      total_masked: violation ? 0 : count,
      detection_types: types,
      stage: subject.hook,
    };
    if (counts) summary.detection_counts = Object.fromEntries(counts);
    // The masked payload goes with a block too, for the modes that can edit but not block.
    return { continueProcessing: !violation, violation, modifiedPayload, metadata: { pii_filter: summary } };
  });
}

function detected({ hook, noun }: Subject, types: readonly string[], count: number): Violation {
  return {
    code: CODES[hook],
    reason: `PII detected in ${noun}`,
    description: `Sensitive information detected in ${hook === 'prompt_post_fetch' ? 'prompt result' : noun}`,
    details: { detected_types: types, count },
  };
}

function overLimit({ noun }: Subject, limit: Limit): Violation {
  const remedy =
    limit === 'custom_patterns'
      ? 'one of its custom_patterns is too slow on this text. Bound the repeats in that pattern.'
      : `it exceeds ${limit}. Send less, or raise that limit.`;
  return {
    code: 'PII_SCAN_LIMIT_EXCEEDED',
    reason: 'Payload exceeds the limits of the PII filter',
    description: `The PII filter refused the ${noun}: ${remedy}`,
    details: { limit },
  };
}

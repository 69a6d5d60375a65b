import { CALL_HOOKS } from '../../../api/hooks.ts';
import type { Violation } from '../../../pipeline/plugin.ts';
import { blockingOrRedacting, defineBuiltin, type BuiltinHost, type ConfigRemark } from '../define.ts';
import { slicedGuard, textHandlers, type Subject, type TextGuard } from '../shared/text-hooks.ts';
import { DEFAULT_MAX_STRING_BYTES, exfilConfig, type ExfilConfig } from './config.ts';
import { Inspection, type Limit } from './inspection.ts';
import { ExfilScanner } from './scanner.ts';

export const encodedExfilDetection = defineBuiltin({
  name: 'encoded_exfil_detection',
  description: 'Blocks or redacts data that is hidden in base64, hex or percent encoding.',
  kinds: [
    'cpex_encoded_exfil_detection.EncodedExfilDetectorPlugin',
    'cpex_encoded_exfil_detection.encoded_exfil_detection.EncodedExfilDetectorPlugin',
    'plugins.encoded_exfil_detection.encoded_exfil_detector.EncodedExfilDetectorPlugin',
    'plugins.encoded_exfil_detector.encoded_exfil_detector.EncodedExfilDetectorPlugin',
  ],
  hooks: CALL_HOOKS,
  config: exfilConfig,
  actsBy: (config) => blockingOrRedacting(config),
  review,
  create: (config, host) => ({ handlers: textHandlers(exfilGuard(config, host)) }),
});

function review(config: ExfilConfig): ConfigRemark[] {
  if (config.block_over_limit || config.max_scan_string_length === DEFAULT_MAX_STRING_BYTES) return [];
  const message = 'Longer strings are scanned too. Set block_over_limit to refuse them, or remove this key.';
  return [{ severity: 'warning', key: 'max_scan_string_length', message }];
}

function exfilGuard(config: ExfilConfig, { logger }: BuiltinHost): TextGuard {
  const scanner = new ExfilScanner(config);
  const begin = (): Inspection => new Inspection(config, scanner);

  return slicedGuard(begin, (inspection, modifiedPayload, subject, context) => {
    const { count, exceeded } = inspection;
    let violation = config.block_over_limit && exceeded ? overLimit(subject, exceeded) : undefined;
    if (count === 0) return violation && { continueProcessing: false, violation };

    const { requestId } = context.global;
    const encodings = inspection.encodings.sort();
    if (config.log_detections) {
      logger.warn({ hook: subject.hook, requestId, count, encodings }, 'Encoded exfiltration detected');
    }
    if (config.block_on_detection && count >= config.min_findings_to_block) {
      violation = detected(subject, inspection, requestId);
    }

    const summary = {
      total_detections: count,
      encoding_types: encodings,
      ...(modifiedPayload && !violation && { redacted: true }),
    };
    // The redacted payload goes with a block too, for the modes that can edit but not block.
    const metadata = { encoded_exfil_detection: summary };
    return { continueProcessing: !violation, violation, modifiedPayload, metadata };
  });
}

function detected({ hook, kind, name, noun }: Subject, inspection: Inspection, requestId: string): Violation {
  const where = hook === 'tool_post_invoke' ? `tool output '${name}'` : noun;
  return {
    code: 'ENCODED_EXFIL_DETECTED',
    reason: 'Encoded exfiltration pattern detected',
    description: `Suspicious encoded payload detected in ${where}`,
    details: {
      ...(kind === 'tool' && { tool: name }),
      ...(kind === 'resource' && { uri: inspection.scrubbed(name) }),
      count: inspection.count,
      examples: inspection.examples,
      request_id: requestId,
    },
  };
}

function overLimit({ noun }: Subject, limit: Limit): Violation {
  return {
    code: 'ENCODED_EXFIL_LIMIT_EXCEEDED',
    reason: 'Payload exceeds the limits of the exfiltration check',
    description: `The exfiltration check refused the ${noun}: it exceeds ${limit}. Send less, or raise that limit.`,
    details: { limit },
  };
}

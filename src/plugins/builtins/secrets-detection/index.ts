import { CALL_HOOKS } from '../../../api/hooks.ts';
import { blockingOrRedacting, defineBuiltin } from '../define.ts';
import {
  slicedGuard,
  textHandlers,
  type Subject,
  type TextGuard,
  type TextHook,
} from '../shared/text-hooks.ts';
import { secretsConfig, type SecretsConfig } from './config.ts';
import { fieldFilter } from './field-filter.ts';
import { Inspection } from './inspection.ts';
import { SecretScanner } from './scanner.ts';

/** The hooks whose payloads the field lists describe. The others are always scanned whole. */
const HOOKS_WITH_FIELDS = new Set<TextHook>(['prompt_pre_fetch', 'tool_pre_invoke', 'tool_post_invoke']);

export const secretsDetection = defineBuiltin({
  name: 'secrets_detection',
  description: 'Blocks or redacts API keys, tokens and private keys.',
  kinds: [
    'cpex_secrets_detection.SecretsDetectionPlugin',
    'cpex_secrets_detection.secrets_detection.SecretsDetectionPlugin',
    'plugins.secrets_detection.secrets_detection.SecretsDetectionPlugin',
  ],
  hooks: CALL_HOOKS,
  config: secretsConfig,
  actsBy: (config) => blockingOrRedacting(config),
  create: (config) => ({ handlers: textHandlers(secretsGuard(config)) }),
});

function secretsGuard(config: SecretsConfig): TextGuard {
  const scanner = new SecretScanner(config);
  const listedFields = fieldFilter(config.field_allowlist, config.field_denylist);
  const begin = ({ hook }: Subject): Inspection =>
    new Inspection(config, scanner, listedFields && HOOKS_WITH_FIELDS.has(hook) ? listedFields : undefined);

  return slicedGuard(begin, ({ found }, modifiedPayload, subject) => {
    if (!found) return undefined;
    const { count, types, examples } = found;
    const blocked = config.block_on_detection && count >= config.min_findings_to_block;
    const metadata = {
      secrets_detection: {
        total_detections: count,
        total_masked: config.redact && !blocked ? count : 0,
        total_blocked: blocked ? count : 0,
        secret_types: [...types].toSorted(),
      },
    };
    if (!blocked) return { modifiedPayload, metadata };

    const violation = {
      code: 'SECRETS_DETECTED',
      reason: 'Secrets detected',
      description: `Potential secrets detected in ${subject.noun}`,
      details: { count, examples },
    };
    // The redacted payload goes with the block, for the modes that can edit but not block.
    return { continueProcessing: false, violation, modifiedPayload, metadata };
  });
}

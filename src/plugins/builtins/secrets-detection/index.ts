import { blockingOrRedacting, defineBuiltin } from '../define.ts';
import { replaceSpans } from '../shared/spans.ts';
import { TEXT_HOOKS, textHandlers, type TextGuard, type TextHook } from '../shared/text-hooks.ts';
import { labelOf, type Place } from '../shared/walk.ts';
import { secretsConfig, type SecretsConfig, type SecretType } from './config.ts';
import { fieldFilter } from './field-filter.ts';
import { secretScanner } from './scanner.ts';

/** The hooks whose payloads the field lists describe. The others are always scanned whole. */
const HOOKS_WITH_FIELDS = new Set<TextHook>(['prompt_pre_fetch', 'tool_pre_invoke', 'tool_post_invoke']);
const MAX_EXAMPLES = 100;

export const secretsDetection = defineBuiltin({
  name: 'secrets_detection',
  description: 'Blocks or redacts API keys, tokens and private keys.',
  kinds: [
    'cpex_secrets_detection.SecretsDetectionPlugin',
    'cpex_secrets_detection.secrets_detection.SecretsDetectionPlugin',
    'plugins.secrets_detection.secrets_detection.SecretsDetectionPlugin',
  ],
  hooks: TEXT_HOOKS,
  config: secretsConfig,
  actsBy: (config) => blockingOrRedacting(config),
  create: (config) => ({ handlers: textHandlers(secretsGuard(config)) }),
});

function secretsGuard(config: SecretsConfig): TextGuard {
  const scan = secretScanner(config);
  const listedFields = fieldFilter(config.field_allowlist, config.field_denylist);

  return (subject) => {
    const isScanned = HOOKS_WITH_FIELDS.has(subject.hook) ? listedFields : undefined;
    const found: SecretType[] = [];
    const inspect = (text: string, place: Place, key?: string): string | undefined => {
      if (isScanned && !isScanned(place)) return undefined;
      const { types, spans } = scan(text, key);
      if (types.length === 0) return undefined;
      for (const type of types) found.push(type);
      return config.redact ? replaceSpans(text, spans, () => config.redaction_text) : undefined;
    };
    const modifiedPayload = subject.walk({
      text: (text, place) => inspect(text, place, labelOf(place)),
      key: inspect,
    });

    const count = found.length;
    if (count === 0) return undefined;
    const blocked = config.block_on_detection && count >= config.min_findings_to_block;
    const metadata = {
      secrets_detection: {
        total_detections: count,
        total_masked: config.redact && !blocked ? count : 0,
        total_blocked: blocked ? count : 0,
        secret_types: [...new Set(found)].toSorted(),
      },
    };
    if (!blocked) return { modifiedPayload, metadata };

    const violation = {
      code: 'SECRETS_DETECTED',
      reason: 'Secrets detected',
      description: `Potential secrets detected in ${subject.noun}`,
      details: { count, examples: found.slice(0, MAX_EXAMPLES).map((type) => ({ type })) },
    };
    // The redacted payload goes with the block, for the modes that can edit but not block.
    return { continueProcessing: false, violation, modifiedPayload, metadata };
  };
}

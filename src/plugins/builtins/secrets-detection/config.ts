import { z } from 'zod';

function detector(byDefault: boolean, description: string): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(byDefault).describe(description);
}

const enabled = z.strictObject({
  aws_access_key_id: detector(true, 'AWS access key ids, long-term and temporary.'),
  aws_secret_access_key: detector(true, 'AWS secret keys, after a label.'),
  google_api_key: detector(true, 'Google API keys.'),
  github_token: detector(true, 'GitHub tokens, classic and fine-grained.'),
  stripe_secret_key: detector(true, 'Stripe secret and restricted keys.'),
  slack_token: detector(true, 'Slack tokens.'),
  private_key_block: detector(true, 'PEM and PGP private keys.'),
  generic_api_key_assignment: detector(false, 'A long value after a label such as api_key or access_token.'),
  jwt_like: detector(false, 'JSON Web Tokens.'),
  hex_secret_32: detector(false, '32 or more hex digits.'),
  base64_24: detector(false, '24 or more base64 characters.'),
});
export type SecretType = keyof z.infer<typeof enabled>;

const fieldPaths = z.array(
  z
    .string()
    .refine(
      (path) => path.split('.').every((segment) => segment.trim() !== ''),
      'A field path is keys joined by dots, such as account.token, and no key may be blank.',
    ),
);

export const secretsConfig = z.strictObject({
  enabled: enabled
    .prefault({})
    .describe('Switches detectors on and off by name. The rest keep their defaults.'),
  redact: z.boolean().default(false).describe('Replace each secret with redaction_text.'),
  redaction_text: z.string().default('***REDACTED***').describe('What stands in for a secret.'),
  block_on_detection: z
    .boolean()
    .default(true)
    .describe('Block the call. Turn it off to only redact or report.'),
  min_findings_to_block: z.int().min(1).default(1).describe('How many findings in one payload block it.'),
  field_allowlist: fieldPaths
    .default([])
    .describe('Dotted paths in arguments and tool results. If any are listed, only they are scanned.'),
  field_denylist: fieldPaths
    .default([])
    .describe(
      'Dotted paths in arguments and tool results that are not scanned. It wins over field_allowlist.',
    ),
  precise: z
    .boolean()
    .default(false)
    .describe(
      'Spare hex and base64 that nothing calls a credential, and key headers with no key after them.',
    ),
});
export type SecretsConfig = z.infer<typeof secretsConfig>;

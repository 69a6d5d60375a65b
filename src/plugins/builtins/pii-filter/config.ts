import { z } from 'zod';
import { patternSchema, type PatternOptions } from '../shared/pattern.ts';

export const PATTERN_OPTIONS: PatternOptions = { dialect: 'rust', ignoreCase: true };

const maskStrategy = z.enum(['redact', 'partial', 'hash', 'tokenize', 'remove']);
export type MaskStrategy = z.infer<typeof maskStrategy>;

function detect(what: string): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(true).describe(`Detect ${what}.`);
}

function limit(byDefault: number, max: number, description: string): z.ZodDefault<z.ZodInt> {
  return z.int().min(1).max(max).default(byDefault).describe(description);
}

const customPattern = z.strictObject({
  pattern: patternSchema(PATTERN_OPTIONS).min(1).describe('A regular expression, matched in any case.'),
  description: z
    .string()
    .describe('What it finds. With include_detection_details, its matches are counted by it.'),
  mask_strategy: maskStrategy.nullish().describe('How to mask it. Default: default_mask_strategy.'),
  enabled: z.boolean().default(true).describe('Whether the pattern is used.'),
});

export const piiConfig = z.strictObject({
  detect_ssn: detect('US Social Security numbers'),
  detect_bsn: detect('Dutch citizen service numbers'),
  detect_credit_card: detect('payment card numbers'),
  detect_email: detect('e-mail addresses'),
  detect_phone: detect('phone numbers'),
  detect_ip_address: detect('IP addresses'),
  detect_date_of_birth: detect('dates of birth'),
  detect_passport: detect('passport numbers'),
  detect_driver_license: detect("driver's license numbers"),
  detect_bank_account: detect('bank account numbers and IBANs'),
  detect_medical_record: detect('medical record numbers'),
  default_mask_strategy: maskStrategy.default('redact').describe('How a detected value is masked.'),
  redaction_text: z.string().default('[REDACTED]').describe('What the redact strategy writes.'),
  block_on_detection: z.boolean().default(false).describe('Block the call, rather than only mask.'),
  log_detections: z.boolean().default(false).describe('Log the count and types of detections, never values.'),
  include_detection_details: z
    .boolean()
    .default(false)
    .describe('Add detection_counts, by type and by custom pattern, to the metadata.'),
  max_text_bytes: limit(10_485_760, 104_857_600, 'A longer string blocks the call.'),
  max_nested_depth: limit(32, 1000, 'A value nested deeper blocks the call.'),
  max_collection_items: limit(4096, 1_000_000, 'A map or list with more members blocks the call.'),
  whitelist_patterns: z
    .array(patternSchema(PATTERN_OPTIONS))
    .default([])
    .describe(
      'Regular expressions, matched in any case. A detected value in which one matches is left alone.',
    ),
  custom_patterns: z
    .array(customPattern)
    .default([])
    .describe('More things to detect, under the type custom.'),
  precise: z
    .boolean()
    .default(false)
    .describe('Spare timestamps, decimals, dates with no label, and words after a label such as "license".'),
});
export type PiiConfig = z.infer<typeof piiConfig>;

type Detected<Key> = Key extends `detect_${infer Type}` ? Type : never;
export type PiiType = Detected<keyof PiiConfig>;

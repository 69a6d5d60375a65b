import { z } from 'zod';
import { patternSchema, type PatternOptions } from '../shared/pattern.ts';

export const PATTERN_OPTIONS: PatternOptions = { dialect: 'rust' };
export const DEFAULT_MAX_STRING_BYTES = 200_000;

const encodingName = z.enum(['base64', 'base64url', 'hex', 'percent_encoding', 'escaped_hex']);
export type EncodingName = z.infer<typeof encodingName>;

function whole(min: number, max: number, byDefault: number, description: string): z.ZodDefault<z.ZodInt> {
  return z.int().min(min).max(max).default(byDefault).describe(description);
}

function flag(byDefault: boolean, description: string): z.ZodDefault<z.ZodBoolean> {
  return z.boolean().default(byDefault).describe(description);
}

function words(description: string): z.ZodDefault<z.ZodArray<z.ZodString>> {
  return z.array(z.string().min(1)).default([]).describe(description);
}

export const exfilConfig = z.strictObject({
  enabled: z
    .partialRecord(encodingName, z.boolean())
    .default({})
    .describe('Switches encodings on and off by name. One that is not listed is on.'),
  min_encoded_length: whole(8, 8192, 24, 'A shorter segment is not scored. One twice as long gains a point.'),
  min_decoded_length: whole(4, 32_768, 12, 'A segment that decodes to fewer bytes is not scored.'),
  min_entropy: z.number().min(0).max(8).default(3.3).describe('The bits per decoded byte that gain a point.'),
  min_printable_ratio: z
    .number()
    .min(0)
    .max(1)
    .default(0.7)
    .describe('The share of printable decoded bytes that gains a point.'),
  min_suspicion_score: whole(1, 10, 3, 'The score, out of 7, that makes a segment a finding.'),
  per_encoding_score: z
    .partialRecord(encodingName, z.int().min(0))
    .default({})
    .describe('Replaces min_suspicion_score for the encodings named.'),
  max_scan_string_length: whole(
    1000,
    5_000_000,
    DEFAULT_MAX_STRING_BYTES,
    'With block_over_limit, a string of more bytes blocks the call. Otherwise it is scanned like any other.',
  ),
  max_recursion_depth: whole(
    1,
    1000,
    32,
    'How many layers of JSON escapes are undone. With block_over_limit, a value nested deeper blocks the call.',
  ),
  block_over_limit: flag(false, 'Block payloads over max_scan_string_length or max_recursion_depth.'),
  max_findings_per_value: whole(1, 500, 50, 'The most findings counted in one string. All are redacted.'),
  max_decode_depth: whole(1, 5, 2, 'How many layers of encoding are undone.'),
  parse_json_strings: flag(true, 'Also scan a string that holds JSON with its escapes undone.'),
  redact: flag(false, 'Replace each finding with redaction_text.'),
  redaction_text: z.string().default('***ENCODED_REDACTED***').describe('What stands in for a finding.'),
  block_on_detection: flag(true, 'Block the call. Turn it off to only redact or report.'),
  min_findings_to_block: whole(1, 1000, 1, 'How many findings in one payload block it.'),
  include_detection_details: flag(true, "Give offsets, entropy and reasons in a violation's examples."),
  log_detections: flag(true, 'Log the count and encodings of findings, never their text.'),
  allowlist_patterns: z
    .array(patternSchema(PATTERN_OPTIONS).min(1))
    .default([])
    .describe('Regular expressions. A segment in which one matches is not scored.'),
  extra_sensitive_keywords: words('More words that gain two points when the decoded bytes hold them.'),
  extra_egress_hints: words('More words that gain a point when they are near a segment.'),
  precise: flag(
    false,
    'Spare digests, ids and paths: segments of up to 256 characters that do not decode to text.',
  ),
});
export type ExfilConfig = z.infer<typeof exfilConfig>;

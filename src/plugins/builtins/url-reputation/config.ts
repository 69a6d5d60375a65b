import { z } from 'zod';
import { domainList } from '../shared/domains.ts';
import { patternSchema, type PatternOptions } from '../shared/pattern.ts';

export const SYNTAX: PatternOptions = { dialect: 'rust' };
export const DEFAULT_ENTROPY_THRESHOLD = 3.65;

const patterns = z.array(patternSchema(SYNTAX)).max(1024).default([]);

export const config = z.strictObject({
  whitelist_domains: domainList
    .default([])
    .describe('Domains that skip every other check, with their subdomains.'),
  allowed_patterns: patterns.describe(
    'A URL that one of these matches anywhere skips every other check. Anchor them with `^`.',
  ),
  blocked_domains: domainList.default([]).describe('Domains to block, with their subdomains.'),
  blocked_patterns: patterns.describe('Case-sensitive patterns that block a URL that they match anywhere.'),
  block_non_secure_http: z.boolean().default(true).describe('Blocks every scheme but `https`.'),
  use_heuristic_check: z
    .boolean()
    .default(false)
    .describe('Blocks hosts that look random, have no real top-level domain, or mix scripts.'),
  entropy_threshold: z
    .number()
    .min(0)
    .default(DEFAULT_ENTROPY_THRESHOLD)
    .describe('The bits per character above which a host looks random.'),
  precise: z
    .boolean()
    .default(false)
    .describe(
      'Checks only against the block lists a URL that is inside a longer tool argument, or whose scheme ' +
        'is not `http`, `https`, `ws`, `wss` or `ftp`.',
    ),
});
export type Config = z.infer<typeof config>;

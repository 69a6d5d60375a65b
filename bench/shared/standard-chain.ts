const PRE = 'tool_pre_invoke';
const POST = 'tool_post_invoke';
const NEVER_REACHED = '1000000/s';

/** The plugins that every benchmark runs, in their order. `kind` is the class of the published CPEX plugin. */
export const STANDARD_CHAIN = [
  {
    name: 'rate_limiter',
    kind: 'cpex_rate_limiter.rate_limiter.RateLimiterPlugin',
    hooks: [PRE],
    config: { by_user: NEVER_REACHED, by_tenant: NEVER_REACHED, by_tool: { echo: NEVER_REACHED } },
  },
  {
    name: 'secrets_detection',
    kind: 'cpex_secrets_detection.secrets_detection.SecretsDetectionPlugin',
    hooks: [PRE, POST],
    config: {},
  },
  { name: 'pii_filter', kind: 'cpex_pii_filter.pii_filter.PIIFilterPlugin', hooks: [PRE, POST], config: {} },
  {
    name: 'encoded_exfil_detection',
    kind: 'cpex_encoded_exfil_detection.encoded_exfil_detection.EncodedExfilDetectorPlugin',
    hooks: [POST],
    config: {},
  },
].map((plugin, index) => ({ ...plugin, mode: 'sequential', priority: 10 * (index + 1) }));

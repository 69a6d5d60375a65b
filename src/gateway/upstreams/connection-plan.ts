import { secretValue, type SecretPart } from '../../api/config.ts';
import type { FromSecret } from '../../api/fields/common.ts';
import type { Upstream as UpstreamSpec } from '../../api/fields/upstream.ts';
import type { StdioOptions } from '../../mcp/client/stdio.ts';
import { resolveTls, type TlsMaterial } from '../../net/tls.ts';
import type { TimeLimits } from './outbound.ts';

/** Everything about how an upstream is reached, Secrets included. While it is equal, connections are kept. */
export interface ConnectionPlan {
  name: string;
  target:
    | {
        url: string;
        transport: UpstreamSpec['transport'];
        headers: Record<string, string>;
        tls?: TlsMaterial;
      }
    | Pick<StdioOptions, 'command' | 'cwd' | 'env'>;
  sharesSession: boolean;
  limits: TimeLimits;
  maxReplyBytes: number | undefined;
}

const DEFAULT_TIMEOUT_SECONDS = 60;
const DEFAULT_MAX_CALL_SECONDS = 3600;

export function planConnection(spec: UpstreamSpec, secret: SecretPart): ConnectionPlan {
  const { name, url, transport, command = [], cwd, timeoutSeconds = DEFAULT_TIMEOUT_SECONDS } = spec;
  const { maxCallSeconds = Math.max(DEFAULT_MAX_CALL_SECONDS, timeoutSeconds) } = spec;
  return {
    name,
    target:
      url === undefined
        ? { command, cwd, env: Object.fromEntries(pairsOf(spec.env, secret)) }
        : { url, transport, headers: headersOf(spec, secret), tls: resolveTls(spec.tls, secret) },
    sharesSession: spec.sessions === 'shared',
    limits: { silenceMs: timeoutSeconds * 1000, totalMs: maxCallSeconds * 1000 },
    maxReplyBytes: spec.maxReplyBytes,
  };
}

export function pairsOf(
  items: { name: string; value?: string; valueFrom?: FromSecret }[] | undefined,
  secret: SecretPart,
): [string, string][] {
  return (items ?? []).map(({ name, value = '', valueFrom }) => [
    name,
    valueFrom ? secretValue(secret, valueFrom) : value,
  ]);
}

export function headersOf(
  { headers, bearerTokenFrom }: Pick<UpstreamSpec, 'headers' | 'bearerTokenFrom'>,
  secret: SecretPart,
): Record<string, string> {
  const pairs = pairsOf(headers, secret);
  if (bearerTokenFrom) pairs.push(['authorization', `Bearer ${secretValue(secret, bearerTokenFrom).trim()}`]);
  for (const [name, value] of pairs) {
    if (!/^[ -~]*$/.test(value.trim())) {
      throw new Error(`The Secret for the header ${name} must hold printable ASCII text on one line.`);
    }
  }
  return Object.fromEntries(pairs.map(([name, value]) => [name.toLowerCase(), value.trim()]));
}

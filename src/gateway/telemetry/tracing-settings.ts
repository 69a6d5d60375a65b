import { unescape } from 'node:querystring';
import type { Logger } from 'pino';
import { z } from 'zod';
import { secretValue, type GatewayEntry } from '../../api/config.ts';
import { httpUrl } from '../../api/fields/common.ts';
import type { Environment } from '../../api/fields/pipeline-settings.ts';
import { tracing } from '../../api/fields/tracing.ts';

export interface TracingSettings {
  url: string;
  protocol: 'http/protobuf' | 'http/json';
  headers: Record<string, string>;
  attributes: Record<string, string>;
  /** The share of traces that is recorded, from 0 to 1. */
  ratio: number;
  /** A caller's own choice to record, or not to, wins over the ratio. */
  followsParent: boolean;
}

const protocol = tracing.shape.protocol.unwrap();

const pairs = z.string().transform((text) => {
  const entries = text.split(',').flatMap((pair) => {
    const [, name, value] = /^([^=]+)=(.*)$/.exec(pair.trim()) ?? [];
    return name === undefined || value === undefined ? [] : [[name.trim(), unescape(value.trim())] as const];
  });
  return Object.fromEntries(entries);
});

/** OpenTelemetry's standard variables. Its SDK for traces leaves reading them to the application. */
const VARIABLES = {
  OTEL_SDK_DISABLED: z.stringbool(),
  OTEL_TRACES_EXPORTER: z.enum(['otlp', 'none']),
  OTEL_EXPORTER_OTLP_ENDPOINT: httpUrl,
  OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: httpUrl,
  OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
  OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: protocol,
  OTEL_EXPORTER_OTLP_HEADERS: pairs,
  OTEL_EXPORTER_OTLP_TRACES_HEADERS: pairs,
  OTEL_SERVICE_NAME: z.string(),
  OTEL_RESOURCE_ATTRIBUTES: pairs,
  OTEL_TRACES_SAMPLER: z.string().regex(/^(parentbased_)?(always_on|always_off|traceidratio)$/),
  OTEL_TRACES_SAMPLER_ARG: z.coerce.number().min(0).max(1),
};

const variables = z.object(VARIABLES).partial();
type Variables = z.infer<typeof variables>;

/** As the standard asks, an empty variable counts as unset, and an unusable one is passed over. */
function readVariables(env: Environment): { values: Variables; unusable: string[] } {
  const written = Object.entries(VARIABLES).filter(([name]) => env[name]);
  const unusable = written
    .filter(([name, schema]) => !schema.safeParse(env[name]).success)
    .map(([name]) => name);
  const usable = written.filter(([name]) => !unusable.includes(name));
  return { values: variables.parse(Object.fromEntries(usable.map(([name]) => [name, env[name]]))), unusable };
}

export function warnOfUnusableVariables(env: Environment, logger: Logger): void {
  for (const variable of readVariables(env).unusable) {
    logger.warn(
      { variable },
      'this value is not supported, and is passed over; spans go out as OTLP over HTTP',
    );
  }
}

function tracesUrl(endpoint: string | undefined): string | undefined {
  return endpoint && `${endpoint.replace(/\/+$/, '').replace(/\/v1\/traces$/, '')}/v1/traces`;
}

function samplingOf(
  percent: number | undefined,
  env: Variables,
): Pick<TracingSettings, 'ratio' | 'followsParent'> {
  if (percent !== undefined) return { ratio: percent / 100, followsParent: true };
  const { OTEL_TRACES_SAMPLER: sampler = 'parentbased_always_on', OTEL_TRACES_SAMPLER_ARG: share = 1 } = env;
  const ratio = sampler.endsWith('traceidratio') ? share : Number(sampler.endsWith('always_on'));
  return { ratio, followsParent: sampler.startsWith('parentbased_') };
}

/** Undefined unless a collector is named. */
export function tracingSettings(
  gateway: GatewayEntry,
  environment: Environment,
): TracingSettings | undefined {
  const spec = gateway.spec.tracing ?? {};
  const env = readVariables(environment).values;
  const turnedOff = env.OTEL_SDK_DISABLED === true || env.OTEL_TRACES_EXPORTER === 'none';
  const urlFromEnv = env.OTEL_EXPORTER_OTLP_TRACES_ENDPOINT ?? tracesUrl(env.OTEL_EXPORTER_OTLP_ENDPOINT);
  const url = tracesUrl(spec.endpoint) ?? (turnedOff ? undefined : urlFromEnv);
  if (url === undefined) return undefined;

  const headers = (spec.headers ?? []).map(({ name, valueFrom }) => {
    return [name, secretValue(gateway.secret, valueFrom)] as const;
  });
  const serviceName =
    spec.serviceName ?? env.OTEL_SERVICE_NAME ?? env.OTEL_RESOURCE_ATTRIBUTES?.['service.name'];
  return {
    url,
    protocol:
      spec.protocol ??
      env.OTEL_EXPORTER_OTLP_TRACES_PROTOCOL ??
      env.OTEL_EXPORTER_OTLP_PROTOCOL ??
      'http/protobuf',
    headers: {
      ...env.OTEL_EXPORTER_OTLP_HEADERS,
      ...env.OTEL_EXPORTER_OTLP_TRACES_HEADERS,
      ...Object.fromEntries(headers),
    },
    attributes: { ...env.OTEL_RESOURCE_ATTRIBUTES, 'service.name': serviceName ?? 'hookgate' },
    ...samplingOf(spec.samplePercent, env),
  };
}

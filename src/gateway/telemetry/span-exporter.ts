import { validateHeaderValue } from 'node:http';
import type { SpanExporter } from '@opentelemetry/sdk-trace';
import type { Logger } from 'pino';
import { guardedLookup } from '../../net/address-guard.ts';
import type { TracingSettings } from './tracing-settings.ts';

export async function createExporter(settings: TracingSettings, logger: Logger): Promise<SpanExporter> {
  const { url, headers, protocol } = settings;
  for (const [name, value] of Object.entries(headers)) validateHeaderValue(name, value);

  const { OTLPTraceExporter } = await (protocol === 'http/json'
    ? import('@opentelemetry/exporter-trace-otlp-http')
    : import('@opentelemetry/exporter-trace-otlp-proto'));
  const httpAgentOptions = { keepAlive: true, lookup: guardedLookup({}) };
  const exporter = new OTLPTraceExporter({ url, headers, httpAgentOptions });

  // The SDK drops spans in silence. This says so once for each outage.
  let failing = false;
  return {
    export(spans, done) {
      exporter.export(spans, (result) => {
        const { error } = result;
        if (error !== undefined && !failing)
          logger.warn({ reason: error.message }, 'spans could not be exported');
        failing = error !== undefined;
        done(result);
      });
    },
    shutdown: () => exporter.shutdown(),
  };
}

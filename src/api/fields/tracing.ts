import { z } from 'zod';
import { fromSecret, headerName, httpUrl, namedList, text } from './common.ts';

const header = z.strictObject({
  name: headerName.describe('The name of the header.'),
  valueFrom: fromSecret.describe('Where its value is kept.'),
});

export const tracing = z
  .strictObject({
    endpoint: httpUrl
      .optional()
      .describe('The OTLP/HTTP collector, to which /v1/traces is added (OTEL_EXPORTER_OTLP_ENDPOINT).'),
    protocol: z
      .enum(['http/protobuf', 'http/json'])
      .optional()
      .describe('How spans are encoded (OTEL_EXPORTER_OTLP_PROTOCOL). Default: http/protobuf.'),
    headers: namedList(header, 16)
      .optional()
      .describe('Headers for the collector (OTEL_EXPORTER_OTLP_HEADERS).'),
    serviceName: text
      .optional()
      .describe('The service.name of the spans (OTEL_SERVICE_NAME). Default: hookgate.'),
    samplePercent: z
      .number()
      .min(0)
      .max(100)
      .optional()
      .describe("How many new traces are recorded. A caller's own choice is followed. Default: 100."),
  })
  .describe('OpenTelemetry spans. A field that is set wins over its environment variable.');

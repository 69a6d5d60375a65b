import { randomUUID } from 'node:crypto';
import type { RequestListener, ServerResponse } from 'node:http';
import { onDemand } from '../../net/on-demand.ts';
import { traceOf } from '../telemetry/log.ts';
import type { OpsSource } from './ops-app.ts';

const PROBE = /^\/(healthz|readyz)\/?(\?|$)/i;

function answerProbe(response: ServerResponse, isOk: boolean): void {
  response.statusCode = isOk ? 200 : 503;
  response.setHeader('content-type', 'text/plain; charset=utf-8').end(isOk ? 'ok\n' : 'not ready\n');
}

/** The ops port. It answers probes itself, so that being ready does not wait for express to load. */
export function opsListener(source: OpsSource): RequestListener {
  const app = onDemand(
    async () => (await import('./ops-app.ts')).opsApp(source),
    (error) => source.logger.error({ error: traceOf(error) }, 'request failed'),
  );
  return (request, response) => {
    response.setHeader('x-request-id', randomUUID());
    const reads = request.method === 'GET' || request.method === 'HEAD';
    const probe = reads ? PROBE.exec(request.url ?? '')?.[1]?.toLowerCase() : undefined;
    if (probe === undefined) app(request, response);
    else answerProbe(response, probe === 'healthz' || source.isReady());
  };
}

import { randomUUID } from 'node:crypto';
import type { RequestListener, ServerResponse } from 'node:http';
import { onDemand } from '../../net/on-demand.ts';
import { traceOf } from '../telemetry/log.ts';
import type { OpsSubject } from './ops-subject.ts';

const PROBE = /^\/(healthz|readyz)\/?(\?|$)/i;

function answerProbe(response: ServerResponse, isWell: boolean): void {
  response.statusCode = isWell ? 200 : 503;
  response.setHeader('content-type', 'text/plain; charset=utf-8').end(isWell ? 'ok\n' : 'not ready\n');
}

/** The ops port. It answers probes itself, so that being ready does not wait for express to load. */
export function opsListener(subject: OpsSubject): RequestListener {
  const app = onDemand(
    async () => (await import('./ops-app.ts')).opsApp(subject),
    (error) => subject.logger.error({ error: traceOf(error) }, 'request failed'),
  );
  return (request, response) => {
    response.setHeader('x-request-id', randomUUID());
    const reads = request.method === 'GET' || request.method === 'HEAD';
    const probe = reads ? PROBE.exec(request.url ?? '')?.[1]?.toLowerCase() : undefined;
    if (probe === undefined) app(request, response);
    else answerProbe(response, probe === 'healthz' || subject.isReady());
  };
}

// Runs a chain through the gateway's call path, with a function in place of the upstream.
import { pino } from 'pino';
import { AccessRules } from '../../src/gateway/auth/access-rules.ts';
import { ANONYMOUS, callerOf } from '../../src/gateway/auth/caller.ts';
import { CallError, upstreamError } from '../../src/gateway/call-error.ts';
import { Call } from '../../src/gateway/call/call.ts';
import { runCall } from '../../src/gateway/call/path.ts';
import { DecisionLog } from '../../src/gateway/telemetry/decisions/decision-log.ts';
import { Metrics } from '../../src/gateway/telemetry/metrics.ts';
import type { Chain } from '../../src/pipeline/chain.ts';
import type { CallKind } from '../../src/api/hooks.ts';
import type { Wire } from '../support/mcp/script.ts';

const logger = pino({ level: 'silent' });

class StubCall extends Call {
  perform: (request: Wire) => Promise<Wire> = async () => ({});
  value: unknown;

  reroute(name: string) {
    return { ...this.requested, name };
  }

  async send(request: object) {
    const { value, outputs, failure, final = false } = await this.perform(request);
    Object.assign(this, { value, isFinal: final });
    return failure ? upstreamError(1, failure.message, { timedOut: failure.timedOut }) : { outputs };
  }

  reply(outcome: Wire): Wire {
    const { value, modified } = this;
    if (!(outcome instanceof CallError)) return { value, modified, outputs: outcome };
    if (outcome.type === 'upstream_error') return { value, failure: outcome };
    const { plugin_name: plugin, plugin_error_code: code }: Wire = outcome.data;
    return { refusal: { plugin, error: { code } } };
  }
}

export function guard(
  { chain, tenantId, signal }: { chain: Chain; tenantId?: string; signal?: AbortSignal },
  kind: CallKind,
  request: Wire,
  perform: StubCall['perform'],
): Promise<Wire> {
  const exchange: Wire = {
    requestId: 'request-1',
    startedAt: performance.now(),
    request: { headers: {} },
    headers: {},
    replyHeaders: {},
    caller: callerOf(ANONYMOUS, tenantId),
    logger,
    replica: { logger, metrics: new Metrics(), decisions: new DecisionLog() },
    revision: { config: { revision: 'one' }, access: new AccessRules({}), plugins: { chain } },
  };
  const target = { kind, name: request.name ?? request.uri };
  const call = new StubCall(exchange, target, signal ?? new AbortController().signal);
  call.perform = perform;
  return runCall(call, request);
}

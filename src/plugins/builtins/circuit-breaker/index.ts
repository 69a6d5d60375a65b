import { isJsonObject, plainValue, type JsonObject } from '../../../util/json.ts';
import type { HookResult, Violation } from '../../../pipeline/plugin.ts';
import { defineBuiltin } from '../define.ts';
import { isPartial } from '../shared/partial.ts';
import { TenantTable } from '../shared/tenant-table.ts';
import { Circuit, type Health } from './circuit.ts';
import { configSchema } from './config.ts';

const MAX_CIRCUITS = 20_000;
const MAX_NAME_LENGTH = 512;
const REQUEST_TIMEOUT = 408;
const TOO_MANY_REQUESTS = 429;

export const circuitBreaker = defineBuiltin({
  name: 'circuit_breaker',
  description: 'Pauses calls to a tool that keeps failing, and tests it before they resume.',
  kinds: ['plugins.circuit_breaker.circuit_breaker.CircuitBreakerPlugin'],
  hooks: ['tool_pre_invoke', 'tool_post_invoke'],
  config: configSchema,
  actsBy: () => 'blocking',
  configApart: (written) => written,
  create(config) {
    const overrides = new Map(Object.entries(config.tool_overrides));
    const circuits = new TenantTable<Circuit>(MAX_CIRCUITS);

    /** A tool that there is no room for goes unwatched: a breaker guards availability, not access. */
    function circuitOf(tenant: string | undefined, tool: string, key: string): Circuit | undefined {
      const known = circuits.get(tenant, key);
      if (known || key.length > MAX_NAME_LENGTH) return known;
      const circuit = new Circuit({ ...config, ...overrides.get(tool) });
      return circuits.add(tenant, [[key, circuit]]) ? circuit : undefined;
    }

    return {
      handlers: {
        tool_pre_invoke({ name }, { global, state }) {
          const key = keyOf(global.serverId, name);
          // A later plugin may rename the call, and its result still belongs to this circuit.
          state.tool = name;
          state.circuit = key;

          const admission = circuits.get(global.tenantId, key)?.admit(performance.now());
          if (admission?.state === 'open') return refusal(open(name, admission.waitMs), admission.waitMs);
          if (admission?.state === 'probing') return refusal(probeInFlight(name), 1000);
          if (admission?.state === 'probe') state.probe = admission.probe;
          return undefined;
        },

        tool_post_invoke({ name, result }, { global, state }) {
          if (isPartial(result)) return undefined;
          const now = performance.now();
          circuits.sweep(now);
          const tool = typeof state.tool === 'string' ? state.tool : name;
          const key = typeof state.circuit === 'string' ? state.circuit : keyOf(global.serverId, name);
          const health = circuitOf(global.tenantId, tool, key)?.record(isFailure(result), state.probe, now);
          return health && { metadata: metadataOf(health) };
        },
      },
    };
  },
});

function keyOf(server: string | undefined, tool: string): string {
  return `${server?.length}:${server}:${tool}`;
}

/** A status that blames the request shows a working tool, and must not let one caller shut out the rest. */
function isFailure(result: unknown): boolean {
  if (!isJsonObject(result) || (result.isError ?? result.is_error) !== true) return false;
  const status = isJsonObject(result.structuredContent)
    ? plainValue(result.structuredContent.status_code)
    : undefined;
  if (typeof status !== 'number' || status === REQUEST_TIMEOUT || status === TOO_MANY_REQUESTS) return true;
  return status < 400 || status >= 500;
}

function refusal(violation: Violation, waitMs: number): HookResult<never> {
  const httpHeaders = { 'Retry-After': `${Math.ceil(waitMs / 1000)}` };
  return { continueProcessing: false, violation: { ...violation, httpStatusCode: 503, httpHeaders } };
}

function open(tool: string, waitMs: number): Violation {
  return {
    code: 'CIRCUIT_OPEN',
    reason: 'Circuit open',
    description: `Calls to '${tool}' are paused because it kept failing`,
    details: { open_until: unixTimeIn(waitMs), retry_after_seconds: inSeconds(waitMs) },
  };
}

function probeInFlight(tool: string): Violation {
  return {
    code: 'CIRCUIT_HALF_OPEN_PROBE_IN_FLIGHT',
    reason: 'Circuit half-open',
    description: `Another call is testing whether '${tool}' has recovered`,
    details: { retry_after_seconds: 1 },
  };
}

function metadataOf({ calls, failures, consecutiveFailures, waitMs, halfOpen }: Health): JsonObject {
  return {
    circuit_calls_in_window: calls,
    circuit_failures_in_window: failures,
    circuit_failure_rate: calls === 0 ? 0 : Math.round((failures / calls) * 1000) / 1000,
    circuit_consecutive_failures: consecutiveFailures,
    circuit_open_until: waitMs > 0 ? unixTimeIn(waitMs) : 0,
    circuit_half_open: halfOpen,
    circuit_retry_after_seconds: inSeconds(waitMs),
  };
}

function unixTimeIn(ms: number): number {
  return inSeconds(Date.now() + ms);
}

/** To a tenth. */
function inSeconds(ms: number): number {
  return Math.round(ms / 100) / 10;
}

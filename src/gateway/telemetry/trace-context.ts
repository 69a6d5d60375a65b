import type { TraceHeaders } from '../../pipeline/plugin.ts';

export type { TraceHeaders };

const TRACEPARENT = /^(?!ff)[0-9a-f]{2}-(?!0{32})[0-9a-f]{32}-(?!0{16})[0-9a-f]{16}-[0-9a-f]{2}$/;
const TRACESTATE = /^[ -~]{1,512}$/;

/** The context in `carrier`, if it is well formed. Nothing else is passed on to an upstream. */
export function traceHeadersIn(carrier: Record<string, unknown> | undefined): TraceHeaders | undefined {
  const traceparent = carrier?.traceparent;
  if (typeof traceparent !== 'string' || !TRACEPARENT.test(traceparent)) return undefined;
  const tracestate = carrier?.tracestate;
  return typeof tracestate === 'string' && TRACESTATE.test(tracestate)
    ? { traceparent, tracestate }
    : { traceparent };
}

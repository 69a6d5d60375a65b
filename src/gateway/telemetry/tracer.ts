import {
  defaultTextMapGetter,
  defaultTextMapSetter,
  ROOT_CONTEXT,
  SpanKind,
  SpanStatusCode,
  trace,
  type Context,
  type Span,
  type Tracer as SpanSource,
} from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { defaultResource, resourceFromAttributes } from '@opentelemetry/resources';
import {
  BatchSpanProcessor,
  ParentBasedSampler,
  TraceIdRatioBasedSampler,
  TracerProvider,
} from '@opentelemetry/sdk-trace';
import type { Logger } from 'pino';
import type { ActionCall } from '../../pipeline/middleware.ts';
import type { PluginObserver, PluginReport } from '../../pipeline/observer.ts';
import type { Target } from '../target.ts';
import { publicName, type RequestFacts } from './log.ts';
import type { CallOutcome, UpstreamOutcome } from './metrics.ts';
import { createExporter } from './span-exporter.ts';
import { traceHeadersIn, type TraceHeaders } from './trace-context.ts';
import type { TracingSettings } from './tracing-settings.ts';

export interface CallSpan {
  headers: TraceHeaders | undefined;
  observer: PluginObserver | undefined;
  startUpstream(name: string | undefined): {
    headers: TraceHeaders | undefined;
    end(outcome: UpstreamOutcome): void;
  };
  end(outcome: CallOutcome): void;
}

export interface Tracer {
  startCall(exchange: RequestFacts, target: Target, parent: TraceHeaders | undefined): CallSpan;
  startAction(call: ActionCall): { headers: TraceHeaders | undefined; end(outcome: string): void };
  close(): Promise<void>;
}

const propagator = new W3CTraceContextPropagator();

/** The outcomes that mark a span as failed. A block is not one, since the gateway did its job. */
const FAULTS = new Set(['error', 'timeout', 'plugin_error', 'upstream_error']);

/** One clock for all spans, as those of hooks are written after the fact. */
function timeAt(reading = performance.now()): number {
  return Date.now() - performance.now() + reading;
}

function finish(span: Span, outcome: string, reading?: number): void {
  span.setAttribute('hookgate.outcome', outcome);
  if (FAULTS.has(outcome)) span.setStatus({ code: SpanStatusCode.ERROR });
  span.end(timeAt(reading));
}

function headersOf(context: Context): TraceHeaders | undefined {
  const carrier = {};
  propagator.inject(context, carrier, defaultTextMapSetter);
  return traceHeadersIn(carrier);
}

function recordHook(source: SpanSource, call: Context, report: PluginReport): void {
  const { plugin, hook, mode, code, startedAt, durationMs } = report;
  const attributes = {
    'hookgate.plugin': plugin,
    'hookgate.hook': hook,
    'hookgate.mode': mode,
    'hookgate.code': code,
  };
  const span = source.startSpan(`${hook} ${plugin}`, { attributes, startTime: timeAt(startedAt) }, call);
  finish(span, report.verdict, startedAt + durationMs);
}

function startCall(
  source: SpanSource,
  exchange: RequestFacts,
  target: Target,
  parent?: TraceHeaders,
): CallSpan {
  const attributes = {
    'hookgate.request_id': exchange.requestId,
    'hookgate.kind': target.kind,
    'hookgate.upstream': target.serverId,
    'hookgate.tenant': exchange.caller.tenant,
    'hookgate.revision': exchange.revision.config.revision,
  };
  const remote = propagator.extract(ROOT_CONTEXT, parent ?? {}, defaultTextMapGetter);
  const options = { kind: SpanKind.SERVER, attributes, startTime: timeAt() };
  const span = source.startSpan(`${target.kind} ${publicName(target)}`, options, remote);
  const call = trace.setSpan(remote, span);

  return {
    headers: headersOf(call),
    observer: span.isRecording() ? (report) => recordHook(source, call, report) : undefined,
    startUpstream(name = '') {
      const attempt = source.startSpan(
        `upstream ${name}`.trim(),
        { kind: SpanKind.CLIENT, startTime: timeAt() },
        call,
      );
      return { headers: headersOf(trace.setSpan(call, attempt)), end: (outcome) => finish(attempt, outcome) };
    },
    end: (outcome) => finish(span, outcome),
  };
}

function startAction(source: SpanSource, call: ActionCall): ReturnType<Tracer['startAction']> {
  const { plugin, action, tenant, caller } = call;
  const attributes = {
    'hookgate.plugin': plugin,
    'hookgate.action': action,
    'hookgate.tenant': tenant,
    'hookgate.caller': caller,
  };
  const parent = propagator.extract(ROOT_CONTEXT, call.trace ?? {}, defaultTextMapGetter);
  const span = source.startSpan(`${plugin}.${action}`, { attributes, startTime: timeAt() }, parent);
  return {
    headers: headersOf(trace.setSpan(parent, span)),
    end(outcome) {
      if (outcome !== 'ok') span.setStatus({ code: SpanStatusCode.ERROR });
      finish(span, outcome);
    },
  };
}

/** Nothing is registered globally, so a program that embeds the gateway keeps its own tracing. */
export async function startTracer(settings: TracingSettings, logger: Logger): Promise<Tracer> {
  const byRatio = new TraceIdRatioBasedSampler(settings.ratio);
  const exporter = await createExporter(settings, logger);
  const provider = new TracerProvider({
    resource: defaultResource().merge(resourceFromAttributes(settings.attributes)),
    sampler: settings.followsParent ? new ParentBasedSampler({ root: byRatio }) : byRatio,
    spanLimits: { attributeValueLengthLimit: 256 },
    spanProcessors: [new BatchSpanProcessor({ exporter, scheduledDelayMillis: 1000 })],
  });
  const source = provider.getTracer('hookgate');
  return {
    startCall: (exchange, target, parent) => startCall(source, exchange, target, parent),
    startAction: (call) => startAction(source, call),
    // A failure to export the last spans has been logged already.
    close: () => provider.shutdown().catch(() => undefined),
  };
}

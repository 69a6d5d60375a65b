import { performance } from 'node:perf_hooks';
import { HandlerContext, type Progress, type Scope } from './context.ts';
import { handlerOf, type Link } from './link.ts';
import type { ScanResult } from './masking.ts';
import { copyWithPlainNumbers } from './numbers.ts';
import type { PluginReport, Verdict } from './observer.ts';
import { asPluginError, PluginError } from './plugin-error.ts';
import type { HookResult } from './plugin.ts';
import { checkedResult } from './result-schema.ts';
import type { ResultCollector } from './result-collector.ts';
import { exceedsBytes } from './values.ts';
import { Interruption, type Waits } from './waits.ts';

/** Where a plugin is called: one layer's run of one hook. */
export interface Invocation {
  collector: ResultCollector;
  scope: Scope;
  progress: Progress;
  waits(): Waits;
}

/** The plugin was not asked, so this says nothing of its health. */
class NotAsked extends PluginError {}

const ALLOWED: HookResult = {};

/** Calls one plugin, and adds its result or its error to the collector. It returns a promise only if the plugin does. */
export function invoke(link: Link, invocation: Invocation): Promise<void> | undefined {
  const { engine, hook, payload } = invocation.collector;
  const { settings } = engine;
  const { info } = invocation.scope;
  const isObserved = (info.timeline ?? engine.observer ?? info.observer) !== undefined;
  const startedAt = isObserved ? performance.now() : undefined;
  if (link.onError === 'disable' && !link.health.admits(settings.disableRecoverySeconds * 1000)) {
    report(link, invocation, startedAt, 'skipped');
    return undefined;
  }

  try {
    checkLimits(link, invocation.collector);
    const context = new HandlerContext(
      link,
      invocation.scope,
      invocation.progress,
      invocation.collector.masked !== undefined,
    );
    const shown = link.isolated ? copyWithPlainNumbers(payload) : payload;
    const answer = handlerOf(link.instance, hook)?.(shown, context);
    if (isThenable(answer)) {
      return invocation
        .waits()
        .for(answer, context, link.health, link.timeoutSeconds ?? settings.pluginTimeoutSeconds)
        .then((returned) => accept(link, invocation, startedAt, context, returned))
        .catch((thrown: unknown) => fail(link, invocation, startedAt, asPluginError(thrown)));
    }
    accept(link, invocation, startedAt, context, answer);
  } catch (thrown) {
    fail(link, invocation, startedAt, asPluginError(thrown));
  }
  return undefined;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
}

function checkLimits({ maxContentSize, health }: Link, { engine, payload }: ResultCollector): void {
  if (health.pending >= engine.settings.maxPendingCalls) {
    throw new NotAsked('PLUGIN_OVERLOADED', `The plugin has ${health.pending} unanswered calls already.`);
  }
  if (maxContentSize !== undefined && exceedsBytes(payload, maxContentSize)) {
    throw new NotAsked('CONTENT_TOO_LARGE', `The payload is over the plugin's ${maxContentSize} bytes.`);
  }
}

function isTooLate(link: Link, collector: ResultCollector): boolean {
  return link.mode === 'concurrent' && collector.refusal !== undefined;
}

function accept(
  link: Link,
  invocation: Invocation,
  startedAt: number | undefined,
  context: HandlerContext,
  returned: unknown,
): void {
  const { collector, scope } = invocation;
  if (isTooLate(link, collector)) return report(link, invocation, startedAt, 'cancelled');

  const given = returned ?? ALLOWED;
  const result: ScanResult =
    link.isolated && given !== ALLOWED ? checkedResult(given, collector.payload) : (given as HookResult);
  const verdict = collector.add(link, result, context, scope);
  const code = result.continueProcessing === false ? result.violation?.code : undefined;
  if (verdict === 'would_block') {
    collector.engine.logger.info(
      logFields(link, invocation, code),
      `A plugin in ${link.mode} mode would have blocked.`,
    );
  }
  if (link.onError === 'disable' && link.health.disabledBecause !== undefined) {
    link.health.disabledBecause = undefined;
    collector.engine.logger.info({ plugin: link.name }, 'A disabled plugin has recovered.');
  }
  report(link, invocation, startedAt, verdict, code, result);
}

function fail(link: Link, invocation: Invocation, startedAt: number | undefined, error: PluginError): void {
  const { collector } = invocation;
  const { logger, settings } = collector.engine;
  if (isTooLate(link, collector)) return report(link, invocation, startedAt, 'cancelled');

  // No plugin's onError can waive the deadline: it would skip the plugins after that one too.
  const interrupted = error instanceof Interruption;
  if (link.mode !== 'fire_and_forget' && (interrupted || link.onError === 'fail')) {
    collector.refusal = { type: 'error', hook: collector.hook, plugin: link.name, error };
  }
  if (error.code === 'CALL_CANCELLED') return report(link, invocation, startedAt, 'cancelled');

  if (link.onError === 'disable' && !interrupted && !(error instanceof NotAsked)) {
    link.health.disable(error.message, settings.disableRecoverySeconds * 1000);
  }
  logger.warn({ ...logFields(link, invocation, error.code), onError: link.onError }, error.message);
  const timedOut = error.code === 'PLUGIN_TIMEOUT' || error.code === 'CHAIN_TIMEOUT';
  report(link, invocation, startedAt, timedOut ? 'timeout' : 'error', error.code);
}

function logFields(link: Link, { scope, collector }: Invocation, code: string | undefined): object {
  return { requestId: scope.info.requestId, plugin: link.name, hook: collector.hook, code };
}

function report(
  link: Link,
  invocation: Invocation,
  startedAt: number | undefined,
  verdict: Verdict,
  code?: string,
  { findings, ruling, demands }: ScanResult = ALLOWED,
): void {
  if (link.isQuiet && verdict === 'allowed' && ruling === undefined) return;
  const { info } = invocation.scope;
  const { engine, hook, turns } = invocation.collector;
  if (turns !== undefined) {
    const { payload, answer, refusal } = invocation.collector;
    const refused = refusal?.plugin === link.name;
    const { shared } = invocation.scope;
    turns.push({ link, verdict, code, ruling, demands, refused, payload, answer, shared });
  }
  if (startedAt === undefined) return;
  const durationMs = performance.now() - startedAt;
  // What runs in the background may end after the timeline has gone on to another call.
  if (info.timeline?.requestId === info.requestId)
    info.timeline.add(link, hook, { verdict, code, findings, ruling }, startedAt, durationMs);
  if (link.shadow !== undefined || (engine.observer ?? info.observer) === undefined) return;

  const entry: PluginReport = {
    requestId: info.requestId,
    plugin: link.name,
    hook,
    mode: link.mode,
    verdict,
    code,
    overridden: link.overridden ?? false,
    startedAt,
    durationMs,
  };
  if (findings) entry.findings = findings;
  try {
    engine.observer?.(entry);
    info.observer?.(entry);
  } catch (error) {
    engine.logger.error({ err: error }, 'A plugin observer threw.');
  }
}

import { HandlerContext, type Progress, type Scope } from './context.ts';
import { handlerOf, type Link } from './link.ts';
import type { Counts, ScanResult } from './masking.ts';
import type { Verdict } from './observer.ts';
import { asPluginError, PluginError } from './plugin-error.ts';
import type { HookResult } from './plugin.ts';
import { checkedResult } from './result-schema.ts';
import type { Tally } from './tally.ts';
import { copyJson, exceedsBytes } from './values.ts';
import { Interruption, type Waits } from './waits.ts';

/** Where a plugin is called: one layer's run of one hook. */
export interface Site {
  tally: Tally;
  scope: Scope;
  progress: Progress;
  waits(): Waits;
}

/** The plugin was not asked, so this says nothing of its health. */
class NotAsked extends PluginError {}

const ALLOWED: HookResult = {};

/** Calls one plugin, and adds its result or its error to the tally. Only a promise from it makes a promise. */
export function invoke(link: Link, site: Site): Promise<void> | undefined {
  const { engine, hook, payload } = site.tally;
  const { settings } = engine;
  const { info } = site.scope;
  const isObserved = (info.timeline ?? engine.observer ?? info.observer) !== undefined;
  const startedAt = isObserved ? performance.now() : undefined;
  if (link.onError === 'disable' && !link.vitals.admits(settings.disableRecoverySeconds * 1000)) {
    report(link, site, startedAt, 'skipped');
    return undefined;
  }

  try {
    checkLimits(link, site.tally);
    const context = new HandlerContext(link, site.scope, site.progress, site.tally.masked !== undefined);
    const answer = handlerOf(link.instance, hook)?.(link.isolated ? copyJson(payload) : payload, context);
    if (isThenable(answer)) {
      return site
        .waits()
        .for(answer, context, link.vitals, link.timeoutSeconds ?? settings.pluginTimeoutSeconds)
        .then((returned) => accept(link, site, startedAt, context, returned))
        .catch((thrown: unknown) => fail(link, site, startedAt, asPluginError(thrown)));
    }
    accept(link, site, startedAt, context, answer);
  } catch (thrown) {
    fail(link, site, startedAt, asPluginError(thrown));
  }
  return undefined;
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
}

function checkLimits({ maxContentSize, vitals }: Link, { engine, payload }: Tally): void {
  if (vitals.pending >= engine.settings.maxPendingCalls) {
    throw new NotAsked('PLUGIN_OVERLOADED', `The plugin has ${vitals.pending} unanswered calls already.`);
  }
  if (maxContentSize !== undefined && exceedsBytes(payload, maxContentSize)) {
    throw new NotAsked('CONTENT_TOO_LARGE', `The payload is over the plugin's ${maxContentSize} bytes.`);
  }
}

function isTooLate(link: Link, tally: Tally): boolean {
  return link.mode === 'concurrent' && tally.refusal !== undefined;
}

function accept(
  link: Link,
  site: Site,
  startedAt: number | undefined,
  context: HandlerContext,
  returned: unknown,
): void {
  const { tally, scope } = site;
  if (isTooLate(link, tally)) return report(link, site, startedAt, 'cancelled');

  const given = returned ?? ALLOWED;
  const result: ScanResult =
    link.isolated && given !== ALLOWED ? checkedResult(given) : (given as HookResult);
  const verdict = tally.add(link, result, context, scope);
  const code = result.continueProcessing === false ? result.violation?.code : undefined;
  if (verdict === 'would_block') {
    tally.engine.logger.info(
      logFields(link, site, code),
      `A plugin in ${link.mode} mode would have blocked.`,
    );
  }
  if (link.onError === 'disable' && link.vitals.disabledBecause !== undefined) {
    link.vitals.disabledBecause = undefined;
    tally.engine.logger.info({ plugin: link.name }, 'A disabled plugin has recovered.');
  }
  report(link, site, startedAt, verdict, code, result.findings);
}

function fail(link: Link, site: Site, startedAt: number | undefined, error: PluginError): void {
  const { tally } = site;
  const { logger, settings } = tally.engine;
  if (isTooLate(link, tally)) return report(link, site, startedAt, 'cancelled');

  // No plugin's onError can waive the deadline: it would skip the plugins after that one too.
  const interrupted = error instanceof Interruption;
  if (link.mode !== 'fire_and_forget' && (interrupted || link.onError === 'fail')) {
    tally.refusal = { type: 'error', hook: tally.hook, plugin: link.name, error };
  }
  if (error.code === 'CALL_CANCELLED') return report(link, site, startedAt, 'cancelled');

  if (link.onError === 'disable' && !interrupted && !(error instanceof NotAsked)) {
    link.vitals.disable(error.message, settings.disableRecoverySeconds * 1000);
  }
  logger.warn({ ...logFields(link, site, error.code), onError: link.onError }, error.message);
  const timedOut = error.code === 'PLUGIN_TIMEOUT' || error.code === 'CHAIN_TIMEOUT';
  report(link, site, startedAt, timedOut ? 'timeout' : 'error', error.code);
}

function logFields(link: Link, { scope, tally }: Site, code: string | undefined): object {
  return { requestId: scope.info.requestId, plugin: link.name, hook: tally.hook, code };
}

function report(
  link: Link,
  site: Site,
  startedAt: number | undefined,
  verdict: Verdict,
  code?: string,
  findings?: Counts,
): void {
  const { info } = site.scope;
  const { engine, hook, turns } = site.tally;
  if (turns !== undefined) {
    const { payload, answer, refusal } = site.tally;
    const refused = refusal?.plugin === link.name;
    turns.push({ link, verdict, code, refused, payload, answer, shared: site.scope.shared });
  }
  if (startedAt === undefined) return;
  const durationMs = performance.now() - startedAt;
  // What runs in the background may end after the timeline has gone on to another call.
  if (info.timeline?.requestId === info.requestId)
    info.timeline.add(link, hook, { verdict, code, findings }, startedAt, durationMs);
  if (link.shadow !== undefined || (engine.observer ?? info.observer) === undefined) return;

  const entry = {
    requestId: info.requestId,
    plugin: link.name,
    hook,
    mode: link.mode,
    verdict,
    code,
    ...(findings && { findings }),
    overridden: link.overridden ?? false,
    startedAt,
    durationMs,
  };
  try {
    engine.observer?.(entry);
    info.observer?.(entry);
  } catch (error) {
    engine.logger.error({ err: error }, 'A plugin observer threw.');
  }
}

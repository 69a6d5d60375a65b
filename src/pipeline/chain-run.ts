import type { ResolvedPipelineSettings } from '../api/fields/pipeline-settings.ts';
import { definitionOf, nameIn } from '../api/hooks.ts';
import type { JsonObject } from '../util/json.ts';
import { waitUnlessAborted } from '../util/signal.ts';
import { layerOf, namedFor, type ChainIndex, type Plans, type Stage } from './chain-index.ts';
import { Scope, type CallInfo, type Progress } from './context.ts';
import type { Destination, NamedDestination } from './destination.ts';
import { andThen, type Engine, type MaybePromise } from './engine.ts';
import type { Extensions } from './extensions.ts';
import type { Handler, Link } from './link.ts';
import type { Counts } from './masking.ts';
import type { Headers, ModificationOf, PayloadOf } from './payloads.ts';
import { PhaseRun } from './phases.ts';
import { inRunningOrder, linksFor } from './plan.ts';
import { PluginError } from './plugin-error.ts';
import type { Refusal } from './refusal.ts';
import { ResultCollector, type PlacedDemand } from './result-collector.ts';
import { ShadowDispatcher } from './shadow/dispatcher.ts';
import { exceedsBytes, jsonLength } from './values.ts';
import { cancellation } from './waits.ts';

export interface HookOutcome<Hook extends string = string> {
  refusal?: Refusal;
  /** With the plugins' edits. It is the very object that was given if they made none. */
  payload: PayloadOf<Hook>;
  /** What the plugins of an HTTP hook answered, taken together. */
  answer?: ModificationOf<Hook>;
  metadata: JsonObject;
  retryDelayMs: number;
  /** What has become placeholders. */
  masked?: Counts;
  /** The consent that rules ask for. */
  demands?: readonly PlacedDemand[] | undefined;
}

const NONE: readonly never[] = [];
const UNCONDITIONAL = { mode: 'sequential', onError: 'fail', maxContentSize: undefined } as const;
/** In characters. Above this, the chain pauses between plugins so that other calls are not kept waiting. */
const LARGE_PAYLOAD = 256 * 1024;

/** Runs the chain's hooks for one call. Plugins' contexts last from one hook to the next. */
export class ChainRun {
  readonly info: CallInfo;
  readonly #engine: Engine;
  readonly #baseline: Scope;
  /** Kept apart, so that a tenant's plugins can neither write nor read the baseline's state. */
  #tenant: Scope | undefined;
  #progress: Progress;
  #trail: readonly NamedDestination[];
  #baselineSubject: string | undefined;
  #waitedFor: readonly Promise<void>[] = NONE;
  #shadows: ShadowDispatcher | undefined;
  #retries = 0;
  /** Set once values were restored: the step that masks them again. */
  #restorer: Link | undefined;

  constructor(engine: Engine, info: CallInfo) {
    this.info = info;
    this.#engine = engine;
    this.#trail = info.trail ?? (info.selection ? [info.selection.destination] : NONE);
    this.#baseline = new Scope(info, info.state, info.metadata);
    this.#progress = { route: info, upstreamTimedOut: false };
  }

  get settings(): ResolvedPipelineSettings {
    return this.#engine.settings;
  }

  /** The baseline's global state, metadata and extensions, as they are now. */
  get state(): JsonObject {
    return this.#baseline.global.state;
  }

  get metadata(): JsonObject {
    return this.#baseline.global.metadata;
  }

  get extensions(): Extensions {
    return this.#baseline.extensions;
  }

  /** Each name that the call had during its pre hook, as plugins may rename it. The post hooks of all of them run. */
  get trail(): readonly NamedDestination[] {
    return this.#trail;
  }

  /** What plugins that allowed the call want on its reply. */
  get replyHeaders(): Headers | undefined {
    const own = this.#tenant?.replyHeaders;
    const baseline = this.#baseline.replyHeaders;
    return own && baseline ? { ...own, ...baseline } : (own ?? baseline);
  }

  get hasRestored(): boolean {
    return this.#restorer !== undefined;
  }

  /** No plugin can match its call, so neither hook needs to be run. */
  get isIdle(): boolean {
    const { selection } = this.info;
    return selection?.isEmpty === true && selection.index === this.#engine.index;
  }

  get mayRetry(): boolean {
    return this.#retries < this.settings.maxToolRetries;
  }

  /** Whether `judge` could do anything for a call by that name. */
  hasRulesFor(hook: string, name: string): boolean {
    const { index, shadows } = this.#engine;
    if (shadows?.index.hasRules) return true;
    if (!index.hasRules) return false;
    const { baselineRules, tenantRules } = this.#plans(hook, name);
    return baselineRules.links.length + tenantRules.links.length > 0;
  }

  /** Runs one hook. It never throws, and returns a promise only if a plugin did, or the payload is large. */
  run<Hook extends string>(hook: Hook, payload: PayloadOf<Hook>): MaybePromise<HookOutcome<Hook>> {
    const collector = new ResultCollector(this.#engine, hook, definitionOf(hook), payload as JsonObject);
    if (collector.definition.stage === 'pre')
      this.#trail = [this.#destinationOf(nameIn(collector.definition, collector.payload))];
    const waiting = this.#enterFirst(collector);
    return waiting instanceof Promise ? waiting.then(() => this.#finish(collector)) : this.#finish(collector);
  }

  /** The step after a pre hook: puts values back in place of placeholders, or refuses the call. */
  restore<Hook extends string>(hook: Hook, before: HookOutcome<Hook>): MaybePromise<HookOutcome<Hook>> {
    return this.#restore(hook, before, false);
  }

  /** The request as an approver may see it: restored, but for secrets. */
  restoreForApprover<Hook extends string>(
    hook: Hook,
    before: HookOutcome<Hook>,
  ): MaybePromise<HookOutcome<Hook>> {
    return this.#restore(hook, before, true);
  }

  /** The last step before the upstream. Only the baseline's rules see restored values. */
  judge<Hook extends string>(
    hook: Hook,
    checked: HookOutcome<Hook>,
    restored: HookOutcome<Hook>,
  ): MaybePromise<HookOutcome<Hook>> {
    const definition = definitionOf(hook);
    if (restored.refusal !== undefined || definition.stage !== 'pre') return restored;
    if (!this.hasRulesFor(hook, nameIn(definition, restored.payload as JsonObject))) return restored;
    const collector = new ResultCollector(this.#engine, hook, definition, checked.payload as JsonObject);
    const judging = andThen(this.#enter('tenantRules', collector), () => {
      collector.payload = restored.payload as JsonObject;
      return collector.refusal ?? this.#enter('baselineRules', collector);
    });
    return andThen(judging, () => ({ ...restored, refusal: collector.refusal, demands: collector.demands }));
  }

  /** Does a piece of the gateway's work in a plugin's name, so that its time limit and `onError` apply. */
  runAs(link: Link, hook: string, handler: Handler): MaybePromise<Refusal | undefined> {
    const step: Link = {
      ...link,
      mode: 'sequential',
      isQuiet: true,
      instance: { handlers: { [hook]: handler } },
    };
    const collector = new ResultCollector(this.#engine, hook, definitionOf(hook), {});
    return andThen(this.#runAlone(step, collector), () => collector.refusal);
  }

  /**
   * Waits, and starts the next attempt: global state stays, and all else is as it was at first. The baseline takes
   * a retry that it did not ask for as a new call, or a tenant's plugin could have calls made that no limit counts.
   */
  async retryAfter(delayMs: number): Promise<Refusal | undefined> {
    const capped = Math.min(delayMs, this.settings.maxRetryDelaySeconds * 1000);
    const hasWaited = await waitUnlessAborted(capped, this.info.signal);
    if (!hasWaited) return { type: 'error', hook: 'tool_pre_invoke', error: cancellation() };

    this.#retries += 1;
    this.#progress = { route: this.info, upstreamTimedOut: false };
    this.#baseline.startAttempt(this.#baseline.wantsRetry ? this.#baseline.attempt + 1 : 0);
    this.#tenant?.startAttempt(this.#tenant.attempt + 1);
    return undefined;
  }

  noteUpstreamTimeout(): void {
    this.#progress.upstreamTimedOut = true;
  }

  #restore<Hook extends string>(
    hook: Hook,
    before: HookOutcome<Hook>,
    keepsSecrets: boolean,
  ): MaybePromise<HookOutcome<Hook>> {
    const definition = definitionOf(hook);
    if (before.refusal !== undefined || definition.stage !== 'pre') return before;
    const payload = before.payload as JsonObject;
    const links = linksFor(this.#plans(hook, nameIn(definition, payload)).maskers, this.info);
    const [first] = links;
    if (first === undefined) return before;
    const maskers = links.flatMap(({ instance }) => instance.masker ?? []);
    const handlers = first.instance.masker?.handlersFor(hook, payload, maskers, keepsSecrets);
    if (handlers === undefined) return before;

    // Whatever the plugin's own mode, a placeholder that slipped by would overwrite the real value.
    const step: Link = { ...first, ...UNCONDITIONAL, instance: { handlers } };
    const collector = new ResultCollector(this.#engine, hook, definition, payload);
    collector.metadata = before.metadata;
    return andThen(this.#runAlone(step, collector), () => {
      if (collector.payload !== payload && !keepsSecrets) this.#restorer = step;
      return outcomeOf<Hook>(collector);
    });
  }

  #destinationOf(name: string): NamedDestination {
    const { serverId, chainPost } = this.#progress.route;
    return { name, serverId, chainPost };
  }

  #plans(
    hook: string,
    subject: string,
    route: Destination = this.#progress.route,
    index = this.#engine.index,
  ): Plans {
    const { selection, tenantId } = this.info;
    const isSelected =
      selection?.index === index && route === this.info && subject === selection.destination.name;
    const selected = isSelected ? selection.byHook.get(hook) : undefined;
    return (
      selected ?? index.plans(hook, { tenantId, serverId: route.serverId, subject }, namedFor(hook, route))
    );
  }

  #select(stage: Stage, hook: string, subject: string, index?: ChainIndex): readonly Link[] {
    if (layerOf(stage) === 'tenant' && !(index ?? this.#engine.index).hasOwnLinks(this.info.tenantId))
      return NONE;
    const links = this.#linksAt(stage, hook, subject, undefined, index);
    if (this.#hadOnlyName(subject) || definitionOf(hook).stage !== 'post') return links;
    const earlier = this.#trail.flatMap((stop) => this.#linksAt(stage, hook, stop.name, stop, index));
    return inRunningOrder([...new Set([...links, ...earlier])]);
  }

  #linksAt(
    stage: Stage,
    hook: string,
    name: string,
    route?: Destination,
    index?: ChainIndex,
  ): readonly Link[] {
    return linksFor(this.#plans(hook, name, route, index)[stage], this.info);
  }

  #hadOnlyName(subject: string): boolean {
    return this.#trail.every(({ name }) => name === subject);
  }

  #enterFirst(collector: ResultCollector): MaybePromise<unknown> {
    if (collector.definition.stage !== 'post') return this.#enter('tenant', collector);
    if (this.#restorer === undefined) return this.#enter('baseline', collector);
    const masking = this.#runAlone(this.#restorer, collector);
    return andThen(masking, () => collector.refusal ?? this.#enter('baseline', collector));
  }

  #runAlone(link: Link, collector: ResultCollector): MaybePromise<unknown> {
    return new PhaseRun([link], collector, this.#baseline, this.#progress, false).start();
  }

  #finish<Hook extends string>(collector: ResultCollector): MaybePromise<HookOutcome<Hook>> {
    const waiting = this.#enterSecond(collector);
    return waiting instanceof Promise ? waiting.then(() => outcomeOf(collector)) : outcomeOf(collector);
  }

  #enterSecond(collector: ResultCollector): MaybePromise<unknown> {
    if (collector.definition.stage !== 'post') return this.#enterBaseline(collector);
    // A result that the baseline refused may be unmasked, so no plugin of the tenant sees it, even to observe.
    return collector.refusal ?? this.#enter('tenant', collector);
  }

  #enterBaseline(collector: ResultCollector): MaybePromise<unknown> {
    if (collector.definition.stage === 'pre') {
      // If a tenant's plugin sends this attempt to another tool, the baseline counts it as a new call.
      const subject = nameIn(collector.definition, collector.payload);
      if (subject !== this.#baselineSubject) this.#baseline.attempt = 0;
      this.#baselineSubject = subject;
    }
    return this.#enter('baseline', collector);
  }

  #enter(stage: Stage, collector: ResultCollector): MaybePromise<unknown> {
    const { shadows } = this.#engine;
    if (shadows === undefined || collector.refusal !== undefined) return this.#runStage(stage, collector);
    return this.#runWithShadows(stage, collector, shadows.index);
  }

  #runWithShadows(stage: Stage, collector: ResultCollector, shadows: ChainIndex): MaybePromise<unknown> {
    return (this.#shadows ??= new ShadowDispatcher(this.#engine, this.info)).follow({
      stage,
      collector,
      scope: this.#scopeOf(stage),
      progress: this.#progress,
      shadowsFor: (subject, at = stage) => this.#select(at, collector.hook, subject, shadows),
      runLive: () => this.#runStage(stage, collector),
    });
  }

  #scopeOf(stage: Stage): Scope {
    return layerOf(stage) === 'baseline' ? this.#baseline : (this.#tenant ??= new Scope(this.info));
  }

  #runStage(stage: Stage, collector: ResultCollector, ran: readonly string[] = NONE): MaybePromise<unknown> {
    const subject = nameIn(collector.definition, collector.payload);
    if (stage === 'baseline') this.#requireNamedPlugins(collector, subject);
    const selected = this.#select(stage, collector.hook, subject);
    const links = ran.length === 0 ? selected : selected.filter((link) => !ran.includes(link.name));
    if (links.length === 0) return undefined;

    const joining = links.find((link) => this.#mustWaitFor(link))?.joining;
    if (joining !== undefined) {
      return joining.then(() => {
        this.#waitedFor = [...this.#waitedFor, joining];
        return this.#runStage(stage, collector, ran);
      });
    }

    const { maxPayloadBytes } = this.settings;
    const length = jsonLength(collector.payload, maxPayloadBytes);
    if (exceedsBytes(collector.payload, maxPayloadBytes, length)) {
      return refuse(
        collector,
        'CONTENT_TOO_LARGE',
        `The payload is over the limit of ${maxPayloadBytes} bytes.`,
      );
    }

    const mayPause = length > LARGE_PAYLOAD;
    const waiting = new PhaseRun(links, collector, this.#scopeOf(stage), this.#progress, mayPause).start();
    if (waiting === undefined) return this.#followRename(stage, collector, subject, ran, links);
    return waiting.then(() => this.#followRename(stage, collector, subject, ran, links));
  }

  /** If a plugin renamed the target, the plugins that match the new name run next. */
  #followRename(
    stage: Stage,
    collector: ResultCollector,
    subject: string,
    ranBefore: readonly string[],
    ranNow: readonly Link[],
  ): MaybePromise<unknown> {
    const renamed = nameIn(collector.definition, collector.payload);
    if (renamed === subject || collector.refusal !== undefined) return undefined;
    this.#progress.route = this.info.reroute?.(renamed) ?? this.#progress.route;
    this.#trail = [...this.#trail, this.#destinationOf(renamed)];
    return this.#runStage(stage, collector, [...ranBefore, ...ranNow.map((link) => link.name)]);
  }

  #mustWaitFor({ joining, mode }: Link): boolean {
    return joining !== undefined && mode !== 'fire_and_forget' && !this.#waitedFor.includes(joining);
  }

  /** A plugin that is missing from the post chain refuses the call early, before the tool has any effect. */
  #requireNamedPlugins(collector: ResultCollector, subject: string): void {
    const { chainPre, chainPost } = this.#progress.route;
    if ((chainPre ?? chainPost) === undefined || collector.definition.kind !== 'tool') return;
    const missing =
      this.#plans('tool_pre_invoke', subject).missing ?? this.#plans('tool_post_invoke', subject).missing;
    if (missing === undefined) return;
    refuse(collector, 'PLUGIN_MISSING', `The tool's plugin chain names ${missing}, which is not loaded.`);
  }
}

function refuse(collector: ResultCollector, code: string, message: string): void {
  collector.refusal ??= { type: 'error', hook: collector.hook, error: new PluginError(code, message) };
}

function outcomeOf<Hook extends string>(collector: ResultCollector): HookOutcome<Hook> {
  const { refusal, payload, answer, metadata, masked } = collector;
  const retryDelayMs = refusal === undefined ? collector.retryDelayMs : 0;
  return { refusal, payload, answer, metadata, retryDelayMs, masked } as HookOutcome<Hook>;
}

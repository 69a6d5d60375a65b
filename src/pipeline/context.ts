import type { JsonObject } from '../util/json.ts';
import { Aborter, asAbortSignal, type Signal } from '../util/signal.ts';
import type { Selection } from './chain-index.ts';
import type { Destination, NamedDestination } from './destination.ts';
import { visibleExtensions, type Extensions } from './extensions.ts';
import type { Link } from './link.ts';
import type { Directory } from './masking.ts';
import { withPlainNumbers } from './numbers.ts';
import type { PluginObserver } from './observer.ts';
import type { Headers } from './payloads.ts';
import type { GlobalContext, PluginContext, TraceHeaders } from './plugin.ts';
import type { RuleCall, RulePlace } from './rules.ts';
import type { Timeline } from './timeline.ts';
import { copyJson, sameJson } from './values.ts';

export interface CallInfo extends Destination {
  requestId: string;
  user?: string;
  tenantId?: string;
  contentType?: string;
  /** The plugins of its own target, if they have been looked up before. */
  selection?: Selection;
  /** Where a name or URI leads that a plugin put in place of the caller's. */
  reroute?(name: string): Destination | undefined;
  directory?: Directory;
  /** Only a gateway's call has it. */
  ruleCall?(): RuleCall;
  /** For a result that comes apart from its call: that call's `trail`. */
  trail?: readonly NamedDestination[];
  /** What the baseline's global context starts with. */
  state?: JsonObject;
  metadata?: JsonObject;
  /** Called only if a plugin reads or writes them. */
  extensions?(): Extensions;
  trace?: TraceHeaders;
  /** Aborts when the caller has gone. */
  signal?: Signal;
  /** Told of each plugin, beside the chain's observer. */
  observer?: PluginObserver;
  /** Where each plugin's step is noted, for as long as it has this call's request id. */
  timeline?: Timeline;
}

/** How far a call has come. */
export interface Progress {
  route: Destination;
  upstreamTimedOut: boolean;
}

interface Stores {
  state: JsonObject;
  metadata: JsonObject;
}

/** The state and extensions that earlier plugins have left for the next one. */
export interface Shared {
  global: Stores;
  extensions: Extensions | undefined;
}

/** What the plugins of one layer share during a call. Its values are replaced, never changed in place. */
export class Scope {
  readonly info: CallInfo;
  global: Stores;
  replyHeaders: Headers | undefined;
  attempt = 0;
  /** One of its plugins asked for a retry in this attempt. */
  wantsRetry = false;
  #extensions: Extensions | undefined;
  #locals: Map<string, Stores> | undefined;

  constructor(info: CallInfo, state: JsonObject = {}, metadata: JsonObject = {}) {
    this.info = info;
    this.global = { state, metadata };
  }

  get extensions(): Extensions {
    return (this.#extensions ??= this.info.extensions?.() ?? {});
  }

  set extensions(extensions: Extensions) {
    this.#extensions = extensions;
  }

  get shared(): Shared {
    return { global: this.global, extensions: this.#extensions };
  }

  /** Lays another scope's values over its own. */
  adopt({ global, extensions }: Shared): void {
    const { state, metadata } = this.global;
    this.global = { state: { ...state, ...global.state }, metadata: { ...metadata, ...global.metadata } };
    this.#extensions = extensions ?? this.#extensions;
  }

  localOf(plugin: string): Stores {
    this.#locals ??= new Map();
    let local = this.#locals.get(plugin);
    if (local === undefined) {
      local = { state: {}, metadata: {} };
      this.#locals.set(plugin, local);
    }
    return local;
  }

  startAttempt(attempt: number): void {
    this.attempt = attempt;
    this.wantsRetry = false;
    this.#locals = undefined;
  }
}

/** The context of one handler call. Each part is made on first use, since most plugins read few. */
export class HandlerContext implements PluginContext {
  readonly attempt: number;
  readonly #link: Link;
  readonly #scope: Scope;
  readonly #serverId: string | undefined;
  readonly #isMasked: boolean;
  #lent: { original: Stores; copy: GlobalContext } | undefined;
  #extensions: Extensions | undefined;
  #aborter: Aborter | undefined;
  #signal: AbortSignal | undefined;

  constructor(link: Link, scope: Scope, progress: Progress, isMasked: boolean) {
    this.attempt = scope.attempt;
    this.#isMasked = isMasked;
    this.#link = link;
    this.#scope = scope;
    this.#serverId = progress.route.serverId;
    // ContextForge's circuit breaker looks for this key.
    if (progress.upstreamTimedOut) this.state.cb_timeout_failure = true;
  }

  get state(): JsonObject {
    return this.#scope.localOf(this.#link.name).state;
  }

  set state(state: JsonObject) {
    this.#scope.localOf(this.#link.name).state = state;
  }

  get metadata(): JsonObject {
    return this.#scope.localOf(this.#link.name).metadata;
  }

  set metadata(metadata: JsonObject) {
    this.#scope.localOf(this.#link.name).metadata = metadata;
  }

  get global(): GlobalContext {
    if (this.#lent === undefined) {
      const { requestId, user, tenantId, contentType } = this.#scope.info;
      // A plugin server may have left raw numbers there.
      const original = this.#link.isolated ? withPlainNumbers(this.#scope.global) : this.#scope.global;
      const state = isEmpty(original.state) ? {} : copyJson(original.state);
      const metadata = isEmpty(original.metadata) ? {} : copyJson(original.metadata);
      const copy = { requestId, user, tenantId, serverId: this.#serverId, contentType, state, metadata };
      this.#lent = { original, copy };
    }
    return this.#lent.copy;
  }

  get extensions(): Extensions {
    this.#extensions ??= withPlainNumbers(visibleExtensions(this.#scope.extensions, this.#link.capabilities));
    return this.#extensions;
  }

  get trace(): TraceHeaders | undefined {
    const { trace } = this.#scope.info;
    return trace && { ...trace };
  }

  get signal(): AbortSignal {
    return (this.#signal ??= asAbortSignal(HandlerContext.signalOf(this)));
  }

  /** It aborts with `context.signal`, and costs far less to make. */
  static signalOf(context: PluginContext): Signal {
    return #aborter in context ? (context.#aborter ??= new Aborter()) : context.signal;
  }

  static directoryOf(context: PluginContext): Directory | undefined {
    return #scope in context ? context.#scope.info.directory : undefined;
  }

  /** The plugin's place in the chain, and its call. A context that a test made by hand has no call. */
  static originOf(context: PluginContext): { place: RulePlace; info?: CallInfo } {
    return #scope in context ? { place: context.#link, info: context.#scope.info } : { place: { name: '' } };
  }

  /** Whether a masker has edited this payload before. Then every placeholder in it is the gateway's own. */
  static isMasked(context: PluginContext): boolean {
    return #isMasked in context && context.#isMasked;
  }

  static abort(context: HandlerContext, reason: Error): void {
    (context.#aborter ??= new Aborter()).abort(reason);
  }

  /** Shares the keys that the plugin changed, and no others: its copy of those may be stale by now. */
  static shareGlobal(context: HandlerContext): void {
    if (context.#lent === undefined) return;
    const { original, copy } = context.#lent;
    if (isEmpty(copy.state) && isEmpty(copy.metadata)) return;
    const current = context.#scope.global;
    context.#scope.global = {
      state: withChanges(current.state, original.state, copy.state),
      metadata: withChanges(current.metadata, original.metadata, copy.metadata),
    };
  }
}

/** The global stores mostly are, and then need no copy. */
function isEmpty(store: JsonObject): boolean {
  return Object.keys(store).length === 0;
}

function withChanges(current: JsonObject, before: JsonObject, after: JsonObject): JsonObject {
  const changes = Object.entries(after).filter(([key, value]) => !sameJson(value, before[key]));
  return changes.length === 0 ? current : { ...current, ...copyJson(Object.fromEntries(changes)) };
}

import { CALL_KINDS, type HookDefinition } from '../api/hooks.ts';
import { isJsonObject, type JsonObject } from '../util/json.ts';
import { HandlerContext, type Scope } from './context.ts';
import { addAnswer, editPayload, replacePayload } from './edits.ts';
import type { Engine } from './engine.ts';
import { changedHeaders, lostWrites, writeExtensions } from './extensions.ts';
import { canBlock, type Link } from './link.ts';
import { addCounts, type Counts, type ScanResult } from './masking.ts';
import type { Verdict } from './observer.ts';
import type { Headers } from './payloads.ts';
import type { HookResult, Violation } from './plugin.ts';
import type { Refusal } from './refusal.ts';
import { safeHeaders } from './reply.ts';
import type { Demand } from './rules.ts';
import type { Turn } from './shadow/turns.ts';
import { sameJson } from './values.ts';

const UNEXPLAINED: Violation = {
  code: 'BLOCKED',
  reason: 'Blocked',
  description: 'The plugin gave no reason.',
};

/** A demand, with the plugin that made it. */
export interface PlacedDemand extends Demand {
  link: Link;
}

/** Adds up the results on one hook, taking from each what its plugin's mode allows. */
export class ResultCollector {
  readonly engine: Engine;
  readonly hook: string;
  readonly definition: HookDefinition;
  payload: JsonObject;
  refusal: Refusal | undefined;
  answer: JsonObject | undefined;
  metadata: JsonObject = {};
  retryDelayMs = 0;
  /** What has become placeholders. */
  masked: Counts | undefined;
  /** The consent that the plugins which can block have asked for. */
  demands: PlacedDemand[] | undefined;
  /** Kept only where there are shadows, which are run from it afterwards. */
  turns: Turn[] | undefined;

  constructor(engine: Engine, hook: string, definition: HookDefinition, payload: JsonObject) {
    this.engine = engine;
    this.hook = hook;
    this.definition = definition;
    this.payload = payload;
  }

  /** Throws if the result is not valid, before any of it is taken. */
  add(link: Link, result: ScanResult, context: HandlerContext, scope: Scope): Verdict {
    const { mode } = link;
    const objects = result.continueProcessing === false;
    if (!objects && result.violation !== undefined) {
      this.#warn(link, 'It returned a violation without blocking, so the call went on.');
    }
    if (mode === 'fire_and_forget') return objects || result.demands ? 'would_block' : 'allowed';

    const blocks = objects && canBlock(link);
    const edits = !blocks && (mode === 'sequential' || mode === 'transform' || this.#denies(link, result));
    const modified = edits && this.#edit(link, result, scope);
    if (modified && result.isMasked) this.masked = addCounts(this.masked, result.findings);
    if (mode !== 'audit') HandlerContext.shareGlobal(context);
    if (result.metadata !== undefined) this.#addMetadata(result.metadata);

    if (blocks) {
      const given = result.violation ?? UNEXPLAINED;
      const violation = given.httpHeaders
        ? { ...given, httpHeaders: permitted(link, given.httpHeaders) }
        : given;
      this.refusal = { type: 'violation', hook: this.hook, plugin: link.name, violation };
      return 'blocked';
    }
    if (objects) return 'would_block';
    if (result.demands !== undefined) return this.#addDemands(link, result.demands);
    const { retryDelayMs = 0, httpHeaders } = result;
    if (retryDelayMs > 0) scope.wantsRetry = true;
    if (retryDelayMs > this.retryDelayMs) this.retryDelayMs = retryDelayMs;
    if (httpHeaders !== undefined) {
      const added = safeHeaders(permitted(link, httpHeaders));
      scope.replyHeaders = scope.replyHeaders ? { ...scope.replyHeaders, ...added } : added;
    }
    return modified ? 'modified' : 'allowed';
  }

  #addDemands(link: Link, demands: readonly Demand[]): Verdict {
    if (!canBlock(link)) return 'would_block';
    (this.demands ??= []).push(...demands.map((demand) => ({ ...demand, link })));
    return 'needs_approval';
  }

  #addMetadata(added: JsonObject): void {
    // Assigning is several times faster than a spread, but would take `__proto__` for the prototype.
    if (Object.hasOwn(added, '__proto__')) this.metadata = { ...this.metadata, ...added };
    else Object.assign(this.metadata, added);
  }

  /** Denying a permission counts as a block, so a concurrent plugin may do it although it may not edit. */
  #denies({ mode }: Link, { modifiedPayload }: HookResult): boolean {
    const isPermission = mode === 'concurrent' && this.hook === 'http_auth_check_permission';
    return isPermission && isJsonObject(modifiedPayload) && modifiedPayload.granted === false;
  }

  #edit(link: Link, { modifiedPayload, modifiedExtensions }: HookResult, scope: Scope): boolean {
    const modified =
      modifiedPayload !== undefined && modifiedPayload !== null && this.#modify(link, modifiedPayload);
    if (modifiedExtensions === undefined) return modified;

    const before = scope.extensions;
    scope.extensions = writeExtensions(before, modifiedExtensions, link.capabilities);
    if (lostWrites(modifiedExtensions, scope.extensions, link.capabilities)) {
      this.#warn(link, 'It changed extensions that its capabilities do not cover, and that was dropped.');
    }
    return this.#sendHeaders(changedHeaders(before, scope.extensions)) || modified;
  }

  /** The payload's headers are those that go to the upstream. The caller's own stay behind. */
  #sendHeaders(headers: Headers): boolean {
    if (this.definition.writable?.headers === undefined || Object.keys(headers).length === 0) return false;
    const earlier = this.payload.headers as Headers | null | undefined;
    this.payload = { ...this.payload, headers: { ...earlier, ...headers } };
    return true;
  }

  #modify(link: Link, modification: unknown): boolean {
    const { stage, writable, kind } = this.definition;
    const before = this.payload;
    if (stage === 'http') {
      this.answer = addAnswer(this.hook, this.answer, modification);
      return true;
    }
    if (writable !== undefined) {
      this.payload = editPayload(before, modification, writable);
      const field = kind && CALL_KINDS[kind].nameField;
      const name = field && (modification as JsonObject)[field];
      if (field && name !== undefined && !sameJson(name, this.payload[field])) {
        this.#warn(link, `It changed "${field}", which ${this.hook} does not allow, and that was dropped.`);
      }
    } else if (this.engine.customHookPolicy === 'deny') {
      this.#warn(link, 'It changed the payload of a custom hook, which PLUGINS_DEFAULT_HOOK_POLICY denies.');
    } else {
      this.payload = replacePayload(before, modification);
    }
    return this.payload !== before;
  }

  #warn({ name, health }: Link, warning: string): void {
    if (health.warnings.has(warning)) return;
    health.warnings.add(warning);
    this.engine.logger.warn({ plugin: name, hook: this.hook }, warning);
  }
}

const TENANT_HEADERS = /^((x-)?ratelimit(-.*)?|retry-after)$/i;

/** All tenants share one origin, so a tenant's plugin may not set cookies, CORS or a proxy's headers on it. */
function permitted({ tenant }: Link, headers: Headers): Headers {
  if (tenant === undefined) return headers;
  return Object.fromEntries(Object.entries(headers).filter(([name]) => TENANT_HEADERS.test(name)));
}

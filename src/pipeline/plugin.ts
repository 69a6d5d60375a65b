import type { Placement } from '../api/fields/hooks.ts';
import type { HookName } from '../api/hooks.ts';
import type { JsonObject } from '../util/json.ts';
import type { Extensions } from './extensions.ts';
import type { Headers, ModificationOf, PayloadOf } from './payloads.ts';
import type { RulePolicy } from './rules.ts';

export interface Violation {
  code: string;
  reason: string;
  description: string;
  details?: JsonObject;
  mcpErrorCode?: number;
  httpStatusCode?: number;
  httpHeaders?: Headers;
}

/** A handler that returns nothing allows the call unchanged. */
export interface HookResult<Modification = unknown> {
  /** False blocks the call. Default: true. */
  continueProcessing?: boolean;
  modifiedPayload?: Modification;
  violation?: Violation;
  metadata?: JsonObject;
  /** Above 0, asks for the whole call to be repeated after this long. */
  retryDelayMs?: number;
  /** Headers for the reply to an allowed call. */
  httpHeaders?: Headers;
  /** The parts of `context.extensions` to replace. Only what the plugin's capabilities allow is kept. */
  modifiedExtensions?: Extensions;
}

/** Shared by the plugins of one call. A tenant's own plugins and the baseline each have their own. */
export interface GlobalContext {
  requestId: string;
  user?: string;
  tenantId?: string;
  /** The upstream's name. */
  serverId?: string;
  contentType?: string;
  state: JsonObject;
  metadata: JsonObject;
}

/** W3C trace context, under the names that it has both as HTTP headers and in MCP's `_meta`. */
export type TraceHeaders = { traceparent: string; tracestate?: string };

export interface PluginContext {
  /** Private to this plugin, and kept from a call's pre hook to its post hook. A retry starts afresh. */
  state: JsonObject;
  metadata: JsonObject;
  readonly global: GlobalContext;
  /** What the plugin's capabilities let it read of the call. */
  readonly extensions?: Extensions;
  /** 0 at first, then 1 more for each retry. The baseline counts only the retries that it asked for. */
  readonly attempt: number;
  /** The call's place in a trace, to pass on with whatever the plugin calls. */
  readonly trace?: TraceHeaders | undefined;
  /** Aborts when the verdict is no longer wanted. It is made on first use, so read it only to wait. */
  readonly signal: AbortSignal;
}

export type Answer<Hook extends string> = HookResult<ModificationOf<Hook>> | undefined | void;

export type HookHandler<Hook extends string> = (
  payload: PayloadOf<Hook>,
  context: PluginContext,
) => Answer<Hook> | Promise<Answer<Hook>>;

export type HookHandlers = { [Hook in HookName]?: HookHandler<Hook> };

/** A plugin that is built and can be called. */
export interface PluginInstance {
  handlers: HookHandlers;
  masker?: Masker;
  rules?: RulePolicy;
  /** What stands in for it in a made-up call, if such a call must not use its keys. */
  forTrial?(): PluginInstance;
  shutdown?(): void | Promise<void>;
}

/** What is known of a plugin's server. */
export interface RemoteState {
  state: 'ok' | 'connecting' | 'unreachable';
  /** Why it is unreachable. It holds no payload or secret. */
  message?: string;
  /** The server's own entry, with legacy modes translated. Once known, it is kept through an outage. */
  entry?: Placement;
}

/** A plugin in another process. It has a handler for every hook, which throws while the server is away. */
export interface RemotePlugin extends PluginInstance {
  remoteState(): RemoteState;
  /** Resolves when the first, bounded attempt to reach the server has ended, either way. */
  firstContact: Promise<void>;
}

/** A plugin that puts placeholders in results, and so has to deal with them in the calls that follow. */
export interface Masker {
  /** Tells the model what placeholders are. */
  instructions: string;
  /** A tool's output schema, such that a masked result still fits it. */
  loosen(outputSchema: JsonObject): JsonObject;
  /**
   * For a request that holds placeholders, the handlers of this one call: the pre hook restores or refuses them,
   * and the post hook masks what was restored. The first masker of a call acts for all, so that a restored value is
   * never taken for another's placeholder. For an approver, `keepsSecrets` leaves those as placeholders.
   */
  handlersFor(
    hook: string,
    request: JsonObject,
    maskers: readonly Masker[],
    keepsSecrets?: boolean,
  ): HookHandlers | undefined;
}

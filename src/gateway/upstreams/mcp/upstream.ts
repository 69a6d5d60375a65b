import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import type { Dispatcher } from 'undici';
import type { ClientOptions } from '../../../mcp/client/client.ts';
import { openStdio } from '../../../mcp/client/stdio.ts';
import { waitAtMost } from '../../../mcp/client/waiting.ts';
import { ErrorCode } from '../../../mcp/jsonrpc.ts';
import { headerMarksOf, paramHeaders } from '../../../mcp/param-headers.ts';
import { objectAt, withoutKey } from '../../../mcp/protocol.ts';
import { createDispatcher } from '../../../net/dispatcher.ts';
import type { JsonObject } from '../../../util/json.ts';
import { memoize } from '../../../util/memoize.ts';
import { GatewayErrorCode, upstreamError, type CallError } from '../../call-error.ts';
import type { SharedState } from '../../state/shared-state.ts';
import type { ConnectionPlan } from '../connection-plan.ts';
import { GATEWAY_INFO } from '../identity.ts';
import { hasCode, type OutboundCall, type Outcome, type Sender, type UpstreamContext } from '../outbound.ts';
import { Discovery } from './discovery.ts';
import { ACKNOWLEDGED, listenTo } from './listen.ts';
import { callModern } from './modern-call.ts';
import { SessionPool } from './session-pool.ts';
import { Session } from './session.ts';
import { SharedSession } from './shared-session.ts';
import { Watches, type OnUpdate, type Watch } from './watches.ts';

/** Some servers list a tool only to clients that can answer its questions. */
const EVERY_CAPABILITY = { sampling: { context: {}, tools: {} }, elicitation: { form: {}, url: {} } };
const COMMAND_START_MS = 120_000;
const REFRESH_WAIT_MS = 2000;
const LOOKUP_GAP_MS = 1000;
const MAX_SESSION_CALLS = 4096;

/** Undefined if a mark is not valid, and the tool must not be offered. */
export const marksOf = memoize((tool: JsonObject) => headerMarksOf(tool.inputSchema));

/** One MCP server. Whatever its era, it takes requests and gives results in the modern form. */
export class Upstream {
  readonly name: string;
  readonly plan: ConnectionPlan;
  readonly context: UpstreamContext;
  readonly discovery: Discovery;
  readonly #sharedState: SharedState;
  readonly #dispatcher: Dispatcher | undefined;
  readonly #clientOptions: ClientOptions;
  /** The gateway's own: for lists, and for the calls of everyone if the server keeps nothing apart. */
  readonly #common: Session;
  readonly #pool: SessionPool;
  readonly #modernWatches = new Watches((uri, signal) => this.#listenFor(uri, signal));
  #lookup = { startedAt: 0, done: Promise.resolve() };

  /** Throws if the TLS material cannot be used. */
  constructor(plan: ConnectionPlan, sharedState: SharedState, logger: Logger) {
    const { name, target, limits, maxReplyBytes: maxMessageBytes } = plan;
    this.name = name;
    this.plan = plan;
    this.context = { upstream: name, limits, bus: sharedState.bus, asking: new Map() };
    this.#sharedState = sharedState;

    const base = { clientInfo: GATEWAY_INFO, maxMessageBytes };
    if ('url' in target) {
      const { url, headers, transport, tls } = target;
      this.#dispatcher = createDispatcher({ origin: new URL(url).origin, tls });
      this.#clientOptions = {
        ...base,
        endpoint: { url: new URL(url), headers, transport, dispatcher: this.#dispatcher },
      };
    } else {
      const endpoint = (): ReturnType<typeof openStdio> => openStdio({ ...target, maxMessageBytes });
      this.#clientOptions = { ...base, endpoint, connectTimeoutMs: COMMAND_START_MS };
    }

    this.#common = new Session({
      key: randomUUID(),
      context: this.context,
      client: { ...this.#clientOptions, capabilities: EVERY_CAPABILITY },
      onNotification: (notification) => this.discovery.hear(notification),
      onInterrupted: () => void this.discovery.refresh(),
    });
    this.#pool = new SessionPool({
      bus: sharedState.bus,
      isCommand: 'command' in target,
      open: (sessionName, capabilities) => this.#openSession(sessionName, capabilities),
    });
    this.discovery = new Discovery(this.#common.client, logger.child({ upstream: name }), () =>
      sharedState.announceChange(),
    );
  }

  async send(method: string, params: JsonObject, outbound: OutboundCall): Promise<Outcome> {
    const isModern = this.discovery.server?.era === 'modern';
    let outcome = await (isModern
      ? this.#sendModern(method, params, outbound)
      : this.#sendLegacy(method, params, outbound));
    if (isModern && method === 'tools/call' && hasCode(outcome, ErrorCode.headerMismatch)) {
      // The call was refused unread, perhaps because the tool's schema has changed.
      await this.lookForNewNames();
      outcome = await this.#sendModern(method, params, outbound);
    }
    // The server may be gone.
    if (hasCode(outcome, GatewayErrorCode.upstreamFailed)) void this.discovery.refresh();
    return outcome;
  }

  watch(uri: string, sender: Sender, onUpdate: OnUpdate): Watch {
    const { server } = this.discovery;
    const refuse = (error: CallError): Watch => ({
      started: Promise.resolve(error),
      hasEnded: true,
      stop: () => {},
    });
    const isModern = server?.era === 'modern';
    const isOffered = isModern ? objectAt(server.capabilities, 'resources').subscribe : server !== undefined;
    if (!isOffered) return refuse(this.#noSubscription());
    const watches = isModern ? this.#modernWatches : this.#sessionFor(sender)?.watches;
    return watches?.add(uri, onUpdate) ?? refuse(this.#full());
  }

  /** Reads the lists again for a caller, who waits only briefly, and cannot make a flood of it. */
  lookForNewNames(): Promise<void> {
    if (Date.now() - this.#lookup.startedAt > LOOKUP_GAP_MS) {
      this.#lookup = { startedAt: Date.now(), done: waitAtMost(this.discovery.refresh(), REFRESH_WAIT_MS) };
    }
    return this.#lookup.done;
  }

  async close(): Promise<void> {
    this.discovery.stop();
    this.#modernWatches.close();
    await Promise.all([this.#pool.close(), this.#common.close()]);
    await this.#dispatcher?.destroy();
  }

  #sendModern(method: string, params: JsonObject, outbound: OutboundCall): Promise<Outcome> {
    const tool = method === 'tools/call' ? this.discovery.lists.tools.get(String(params.name)) : undefined;
    const marks = tool && marksOf(tool);
    // They are made from the final arguments, since the caller's own headers may hold what a plugin has masked.
    const headers = marks?.length
      ? { ...outbound.upstreamHeaders, ...paramHeaders(marks, objectAt(params, 'arguments')) }
      : outbound.upstreamHeaders;
    return callModern(this.context, this.#common.client, { method, params }, outbound, headers);
  }

  #sendLegacy(method: string, params: JsonObject, outbound: OutboundCall): Promise<Outcome> | Outcome {
    const session = this.#sessionFor(outbound.sender);
    if (!session || session.openCalls >= MAX_SESSION_CALLS) return this.#full();
    // A legacy server does not know these fields. It gets its answers through the held call.
    return session.call(method, withoutKey(withoutKey(params, 'inputResponses'), 'requestState'), outbound);
  }

  #sessionFor(sender: Sender): Session | undefined {
    const isCommon = this.plan.sharesSession || this.#common.client.isStateless;
    return isCommon ? this.#common : this.#pool.sessionFor(sender);
  }

  #openSession(name: string, capabilities: JsonObject): Session {
    const isShared = 'url' in this.plan.target;
    const key = isShared
      ? this.#sharedState.sealer.digest(this.name, JSON.stringify(this.plan.target), name)
      : randomUUID();
    return new Session({
      key,
      context: this.context,
      client: { ...this.#clientOptions, capabilities, era: 'legacy' },
      shared: isShared ? new SharedSession(this.#sharedState, key) : undefined,
      // What changed may be this session's alone, so it is news only if the common lists differ.
      onNotification: ({ method }) => void (method.endsWith('/list_changed') && this.discovery.refresh()),
    });
  }

  #listenFor(uri: string, signal: AbortSignal): Promise<CallError | undefined> {
    const started = Promise.withResolvers<CallError | undefined>();
    const refuse = (): void => started.resolve(this.#noSubscription());
    setTimeout(refuse, this.plan.limits.silenceMs).unref();
    void listenTo(this.#common.client, {
      filter: { resourceSubscriptions: [uri] },
      signal,
      onNotification: ({ method, params }) => {
        const granted = objectAt(params, 'notifications').resourceSubscriptions;
        if (method === 'notifications/resources/updated')
          this.#modernWatches.announce(String(params?.uri), uri);
        else if (method === ACKNOWLEDGED && Array.isArray(granted) && granted.includes(uri))
          started.resolve(undefined);
        else refuse();
      },
      onEnd: refuse,
    }).then(refuse);
    return started.promise;
  }

  #noSubscription(): CallError {
    return upstreamError(
      ErrorCode.invalidParams,
      `Upstream ${this.name} grants no subscription to this resource.`,
    );
  }

  #full(): CallError {
    const message = `Upstream ${this.name} has too many open sessions or calls. Try again.`;
    return upstreamError(GatewayErrorCode.overLimit, message, { unsent: true });
  }
}

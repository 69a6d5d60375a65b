import { z } from 'zod';
import { ignore } from '../../../mcp/client/channel.ts';
import { McpClient, type ClientOptions } from '../../../mcp/client/client.ts';
import { keepOpen } from '../../../mcp/client/waiting.ts';
import type { Notification } from '../../../mcp/jsonrpc.ts';
import type { JsonObject } from '../../../util/json.ts';
import type { Signal } from '../../../util/signal.ts';
import { CallError } from '../../call-error.ts';
import { errorOf } from '../deadline.ts';
import {
  outcomeOf,
  type LogLevel,
  type OutboundCall,
  type Outcome,
  type UpstreamContext,
} from '../outbound.ts';
import { LegacyCall } from './legacy-call.ts';
import type { SharedSession } from './shared-session.ts';
import { StrayMessages } from './stray-messages.ts';
import { Watches } from './watches.ts';

export interface SessionOptions {
  /** The same on every replica, if `shared` is given. */
  key: string;
  context: UpstreamContext;
  client: ClientOptions;
  shared?: SharedSession;
  /** Gets list changes. */
  onNotification(notification: Notification): void;
  onInterrupted?(): void;
}

const watchNews = z.object({ type: z.enum(['updated', 'isWatched']), uri: z.string() });

/** One client of an upstream, and all that a legacy server ties to it: calls, log level and subscriptions. */
export class Session {
  readonly client: McpClient;
  readonly watches = new Watches((uri, signal) => this.#subscribe(uri, signal));
  usedAt = Date.now();
  readonly #options: SessionOptions;
  readonly #strays: StrayMessages;
  readonly #lifetime = new AbortController();
  readonly #leaveBus: () => void;
  #logLevel: LogLevel | undefined;
  #lastInTurn = Promise.resolve<CallError | undefined>(undefined);
  #hasConnected = false;
  #isRecovering = false;

  constructor(options: SessionOptions) {
    const { key, context, shared } = options;
    this.#options = options;
    this.#strays = new StrayMessages(context.bus, key, () => this.#spansReplicas());
    this.#leaveBus = context.bus.subscribe(`watches/${key}`, watchNews, ({ type, uri }) => {
      return type === 'updated' ? this.watches.announce(uri) : this.watches.uris.includes(uri);
    });
    this.client = new McpClient({
      ...options.client,
      listens: true,
      sharing: shared,
      onNotification: (notification) => this.#hear(notification),
      onRequest: (request) => this.#strays.ask(request),
      onConnected: () => this.#restore(),
      onInterrupted: () => this.#recover(),
    });
  }

  get openCalls(): number {
    return this.#strays.calls.size;
  }

  get isBusy(): boolean {
    return this.openCalls > 0 || this.watches.uris.length > 0;
  }

  call(method: string, params: JsonObject, outbound: OutboundCall): Promise<Outcome> {
    this.usedAt = Date.now();
    this.#options.shared?.touch();
    const call = new LegacyCall(this.#options.context, outbound);
    void this.#run(call, { method, params }, outbound);
    return call.firstRound;
  }

  /** Unless it `isOver`, the session stays open on the server while other replicas may be using it. */
  async close(isOver = false): Promise<void> {
    this.#lifetime.abort();
    this.watches.close();
    this.#strays.close();
    this.#leaveBus();
    const { sessionId } = this.client;
    if (isOver && sessionId !== undefined) await this.#options.shared?.forget(sessionId);
    const ticket = await this.#options.shared?.find();
    await this.client.close({ keepSession: ticket !== undefined && ticket.sessionId === sessionId });
  }

  /** Lasts until the server's final reply, which may be several rounds after the first. */
  async #run(call: LegacyCall, { method, params }: Notification, outbound: OutboundCall): Promise<void> {
    const { signal } = call;
    const { logLevel } = outbound.sender;
    const node = this.#strays.calls.add(call);
    try {
      if (logLevel !== undefined && logLevel !== this.#logLevel) await this.#setLogLevel(logLevel, signal);
      const reply = await this.client.request(method, params, {
        signal,
        headers: outbound.upstreamHeaders,
        // A server may announce changes on a call's stream too.
        onNotification: (message) => (isAboutCall(message) ? call.notify(message) : this.#hear(message)),
        onRequest: (request) => call.ask(request),
      });
      call.end(outcomeOf(reply));
    } catch (error) {
      call.end(errorOf(this.#options.context.upstream, error, signal));
    } finally {
      this.usedAt = Date.now();
      this.#strays.calls.remove(node);
    }
  }

  #spansReplicas(): boolean {
    return this.#options.shared !== undefined && this.client.sessionId !== undefined;
  }

  #tellWatchers(news: z.infer<typeof watchNews>): Promise<unknown[]> {
    const { key, context } = this.#options;
    return this.#spansReplicas()
      ? context.bus.broadcast(`watches/${key}`, news)
      : context.bus.tellLocally(`watches/${key}`, news);
  }

  async #hear(notification: Notification): Promise<void> {
    const { method, params } = notification;
    if (method === 'notifications/message') await this.#strays.notify(notification);
    else if (method !== 'notifications/resources/updated') this.#options.onNotification(notification);
    else if (typeof params?.uri === 'string') await this.#tellWatchers({ type: 'updated', uri: params.uri });
  }

  async #setLogLevel(level: LogLevel, signal: Signal): Promise<void> {
    const { capabilities } = await this.client.connect(signal);
    if (capabilities.logging && !this.client.isStateless)
      await this.client.request('logging/setLevel', { level }, { signal });
    this.#logLevel = level;
  }

  /** A request of our own. Resolves with its error, if there is one. */
  async #send(method: string, params: JsonObject): Promise<CallError | undefined> {
    const { upstream, limits } = this.#options.context;
    const signal = AbortSignal.any([this.#lifetime.signal, AbortSignal.timeout(limits.silenceMs)]);
    const outcome = await this.client
      .request(method, params, { signal })
      .then(outcomeOf, (error: unknown) => errorOf(upstream, error, this.#lifetime.signal));
    return outcome instanceof CallError ? outcome : undefined;
  }

  /** Over HTTP, an unsubscription could otherwise overtake the subscription that follows it. */
  #sendInTurn(method: string, uri: string): Promise<CallError | undefined> {
    return (this.#lastInTurn = this.#lastInTurn.then(() => this.#send(method, { uri })));
  }

  #subscribe(uri: string, signal: AbortSignal): Promise<CallError | undefined> {
    const unsubscribe = async (): Promise<void> => {
      if (this.#lifetime.signal.aborted) return;
      const answers = await this.#tellWatchers({ type: 'isWatched', uri });
      const isWatched = answers.includes(true) || this.watches.uris.includes(uri);
      if (!isWatched) await this.#sendInTurn('resources/unsubscribe', uri);
    };
    signal.addEventListener('abort', () => void unsubscribe());
    return this.#sendInTurn('resources/subscribe', uri);
  }

  #restore(): void {
    this.#logLevel = undefined;
    if (this.#hasConnected)
      for (const uri of this.watches.uris) void this.#sendInTurn('resources/subscribe', uri);
    this.#hasConnected = true;
  }

  /** Only a request shows that a session is gone, and a caller that merely watches sends none. */
  #recover(): void {
    this.#options.onInterrupted?.();
    if (this.#isRecovering) return;
    this.#isRecovering = true;
    const isStillAway = async (): Promise<boolean> =>
      this.watches.uris.length > 0 && (await this.#send('ping', {})) !== undefined;
    keepOpen(isStillAway, this.#lifetime.signal).then(() => (this.#isRecovering = false), ignore);
  }
}

function isAboutCall({ method }: Notification): boolean {
  return method === 'notifications/progress' || method === 'notifications/message';
}

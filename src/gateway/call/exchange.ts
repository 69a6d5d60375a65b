import { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import type {
  IncomingHttpHeaders,
  IncomingMessage,
  OutgoingHttpHeader,
  OutgoingHttpHeaders,
  ServerResponse,
} from 'node:http';
import { performance } from 'node:perf_hooks';
import type { Logger } from 'pino';
import { BodyTooLargeError, readBody } from '../../net/body.ts';
import type { MaybePromise } from '../../pipeline/engine.ts';
import type { Run } from '../../pipeline/reply.ts';
import type { Timeline } from '../../pipeline/timeline.ts';
import type { JsonObject } from '../../util/json.ts';
import { Aborter, type Signal } from '../../util/signal.ts';
import { NOBODY, type Caller } from '../auth/caller.ts';
import { rejected, type CallError } from '../call-error.ts';
import type { Revision } from '../config/revision.ts';
import type { Revisions } from '../config/revisions.ts';
import type { DecisionLog } from '../telemetry/decisions/decision-log.ts';
import type { ShadowLog } from '../telemetry/decisions/shadow-log.ts';
import type { Metrics } from '../telemetry/metrics.ts';
import { JSON_HEADERS } from './headers.ts';
import type { PoolSlot, Traffic } from './traffic.ts';

const LAST_WORDS_MS = 1000;
const NO_BYTES = Buffer.alloc(0);

/** Makes the JSON body of a reply that is nothing but this error. */
export type ErrorWording = (error: CallError) => string;

interface Arrival {
  request: IncomingMessage;
  response: ServerResponse;
  path: string;
  wordError: ErrorWording;
}

/** The parts of a gateway that last from one revision to the next. */
export interface Replica {
  logger: Logger;
  metrics: Metrics;
  decisions: DecisionLog;
  shadows: ShadowLog;
  revisions: Revisions;
  traffic: Traffic;
  streams: { watch(exchange: Exchange): void };
}

type ReplyCheck = (
  exchange: Exchange,
  status: number,
  headers: OutgoingHttpHeaders,
) => Promise<CallError | undefined>;

/** One HTTP request and its reply. Write the head only through `send` or `startStream`. */
export class Exchange {
  readonly requestId = randomUUID();
  /** On the clock of `performance.now()`. */
  readonly startedAt = performance.now();
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  /** Without the query. */
  readonly path: string;
  readonly replica: Replica;
  /** Added to whichever reply is sent. */
  readonly replyHeaders: OutgoingHttpHeaders = { 'x-request-id': this.requestId };
  /** The request's headers, with the changes of `http_pre_request`. */
  headers: IncomingHttpHeaders;
  revision: Revision;
  caller: Caller = NOBODY;
  slot: PoolSlot | undefined;
  /** The plugins' global state, carried from the HTTP hooks to the calls. */
  pluginState: JsonObject | undefined;
  /** What plugins did outside its calls, as on the HTTP hooks. Made on first use. */
  timeline: Timeline | undefined;
  /** Runs `http_post_request`. It stays unset for a request that was turned away before the hooks. */
  checkReply: ReplyCheck | undefined;
  /** Set once the present call has been sent, in this attempt or round or an earlier one. */
  run: Run | undefined;
  /** The same, for the calls before it in a batch. */
  earlierRun: Run | undefined;
  /** Gives the body of a successful reply that reports a refusal by `http_post_request`, if it can be one. */
  refusalAsResult: ((refused: CallError) => string | undefined) | undefined;

  readonly #wordError: ErrorWording;
  #releaseRevision: () => void;
  #isClosed = false;
  #closing: PromiseWithResolvers<void> | undefined;
  #afterClose: (() => void) | undefined;
  readonly #aborter = new Aborter();
  #logger: Logger | undefined;
  #onEnd: (() => void) | undefined;
  #onReload: (() => void) | undefined;

  constructor({ request, response, path, wordError }: Arrival, replica: Replica, revision: Revision) {
    this.request = request;
    this.response = response;
    this.path = path;
    this.headers = request.headers;
    this.replica = replica;
    this.revision = revision;
    this.#wordError = wordError;
    this.#releaseRevision = revision.hold();
    const close = (): void => this.#close();
    response.on('close', close);
    // A pipelined reply that still waits for its turn is not told when the connection goes.
    if (response.socket === null) {
      request.socket.setMaxListeners(0).on('close', close);
      void this.closed.then(() => request.socket.off('close', close));
    }
  }

  /** Settles when nothing more can be sent. */
  get closed(): Promise<void> {
    return this.#isClosed ? Promise.resolve() : (this.#closing ??= Promise.withResolvers()).promise;
  }

  get logger(): Logger {
    return (this.#logger ??= this.replica.logger.child({ requestId: this.requestId }));
  }

  /** Aborts if the reply is closed before it was ended. */
  get signal(): Signal {
    return this.#aborter;
  }

  /** The caller has gone without its whole reply. */
  get abandoned(): boolean {
    return this.#isClosed && !this.response.writableEnded;
  }

  readBody(): MaybePromise<Buffer | CallError> {
    const { request } = this;
    const hasArrived = request.complete && !request.destroyed;
    const size = hasArrived ? request.readableLength : Number(request.headers['content-length'] ?? 0);
    const refused = this.#admitBody(size);
    if (refused === undefined) {
      return hasArrived ? ((request.read() as Buffer | null) ?? NO_BYTES) : this.#awaitBody();
    }
    // The body is thrown away. Hanging up on a client that is still sending would lose it the reply.
    request.resume();
    return refused;
  }

  send(
    status: number,
    headers: OutgoingHttpHeaders,
    body: string | Uint8Array = '',
  ): MaybePromise<undefined> {
    if (this.checkReply === undefined) return this.#sendNow(status, headers, body);
    return this.#passesCheck(status, headers).then((passes) =>
      passes ? this.#sendNow(status, headers, body) : undefined,
    );
  }

  sendError(error: CallError): MaybePromise<undefined> {
    return this.send(error.status, { ...error.headers, ...JSON_HEADERS }, this.#wordError(error));
  }

  /**
   * Sends the head of a streamed reply, which is cut if its credential stops being valid. False means that
   * nothing may be written: a plugin refused and that was answered, or the caller has gone.
   */
  async startStream(status: number, headers: OutgoingHttpHeaders): Promise<boolean> {
    if (!(await this.#passesCheck(status, headers))) return false;
    if (this.#isClosed) return false;
    this.response.writeHead(status, this.#head(headers)).flushHeaders();
    this.replica.streams.watch(this);
    return true;
  }

  /**
   * Marks a stream that has no end of its own; call it before `startStream`, as it gives an error if there are too
   * many. From now on `revision` and `caller` follow reloads. `onEnd` may write a last message, and
   * `onReload` is called after each move.
   */
  stayOpen(onEnd: () => void, onReload?: () => void): CallError | undefined {
    const full = this.replica.traffic.countAsStream(this);
    if (full !== undefined) return full;
    this.#onEnd = onEnd;
    this.#onReload = onReload;
    return undefined;
  }

  get staysOpen(): boolean {
    return this.#onEnd !== undefined;
  }

  moveTo(revision: Revision, caller: Caller): void {
    if (this.#isClosed) return;
    this.caller = caller;
    if (revision === this.revision) return;
    const releaseOld = this.#releaseRevision;
    this.#releaseRevision = revision.hold();
    this.revision = revision;
    releaseOld();
    this.#onReload?.();
  }

  /** Ends a stream from the gateway's side. */
  cut(): void {
    const { response } = this;
    if (response.writableEnded || this.#isClosed) return;
    if (this.#onEnd === undefined) {
      response.destroy();
      return;
    }
    // This is for a handler that does not end the stream, and for a client that has stopped reading.
    const timer = setTimeout(() => response.destroy(), LAST_WORDS_MS);
    void this.closed.then(() => clearTimeout(timer));
    this.#onEnd();
  }

  /** Like `closed`, without a promise, for the one who took the request. */
  afterClose(step: () => void): void {
    if (this.#isClosed) step();
    else this.#afterClose = step;
  }

  release(): void {
    this.#releaseRevision();
  }

  #close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    if (!this.response.writableEnded) this.#aborter.abort();
    this.#closing?.resolve();
    this.#afterClose?.();
  }

  #admitBody(bytes: number): CallError | undefined {
    const limit = this.revision.limits.maxBodyBytes;
    if (bytes <= limit) return this.replica.traffic.bodies.charge(this, bytes);
    const { message } = new BodyTooLargeError(limit);
    return rejected(413, `${message} Send less, or raise the Gateway's limits.maxBodyBytes.`);
  }

  async #awaitBody(): Promise<Buffer | CallError> {
    let refused: CallError | undefined;
    try {
      return await readBody(this.request, Infinity, (bytes) => {
        refused = this.#admitBody(bytes);
        return refused && new Error(refused.message);
      });
    } catch {
      this.request.resume();
      return refused ?? rejected(400, 'The body was cut short.');
    }
  }

  /** If a plugin refuses the reply, this sends the refusal in its place. */
  async #passesCheck(status: number, headers: OutgoingHttpHeaders): Promise<boolean> {
    const refused = await this.checkReply?.(this, status, headers);
    if (refused === undefined) return true;
    const result = this.refusalAsResult?.(refused);
    this.#sendNow(
      result === undefined ? refused.status : 200,
      { ...refused.headers, ...JSON_HEADERS },
      result ?? this.#wordError(refused),
    );
    return false;
  }

  #sendNow(status: number, headers: OutgoingHttpHeaders, body: string | Uint8Array): undefined {
    if (this.#isClosed) return;
    const head = this.#head(headers);
    if (status !== 204) head.push('content-length', String(Buffer.byteLength(body)));
    this.response.writeHead(status, head).end(body);
  }

  /** Names and values in turn, which costs less than one more object. */
  #head(headers: OutgoingHttpHeaders): OutgoingHttpHeader[] {
    const { replyHeaders } = this;
    if (this.replica.traffic.draining) replyHeaders.connection = 'close';
    const head: OutgoingHttpHeader[] = [];
    for (const name in headers) if (!Object.hasOwn(replyHeaders, name)) head.push(name, headers[name] ?? '');
    for (const name in replyHeaders) head.push(name, replyHeaders[name] ?? '');
    return head;
  }
}

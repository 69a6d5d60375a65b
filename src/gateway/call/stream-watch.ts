import type { MaybePromise } from '../../pipeline/engine.ts';
import type { Identity } from '../auth/caller.ts';
import { CallError } from '../call-error.ts';
import type { Revision } from '../config/revision.ts';
import { traceOf } from '../telemetry/log.ts';
import { admitAgain, identify, missingPlugins } from './authenticate.ts';
import type { Exchange } from './exchange.ts';

/** An issuer or an auth plugin can withdraw a credential without telling the gateway. */
const RECHECK_MS = 30_000;

type Identify = (exchange: Exchange, revision: Revision) => MaybePromise<Identity | CallError>;

/** A reload reviews all streams at once, which must not flood an auth plugin. Their timers ask it. */
function identifyAfterReload(exchange: Exchange, revision: Revision): MaybePromise<Identity | CallError> {
  const { caller, headers, path } = exchange;
  const vouchedFor = caller.source === 'plugin' && revision.plugins.chain.enforces('http_auth_resolve_user');
  return vouchedFor ? caller : revision.credentials.identify(headers.authorization, path);
}

const STREAM_ENDED = 'stream ended, as its request would no longer be admitted';

/** Ends each streamed reply whose credential has been revoked or has expired. */
export class StreamWatch {
  readonly #revisions: { current: Revision | undefined };
  readonly #timers = new Map<Exchange, NodeJS.Timeout>();

  constructor(revisions: { current: Revision | undefined }) {
    this.#revisions = revisions;
  }

  watch(exchange: Exchange): void {
    this.#schedule(exchange);
    void exchange.closed.then(() => this.#forget(exchange));
    if (exchange.revision !== this.#revisions.current) void this.#review(exchange, identifyAfterReload);
    // The handler is still setting its stream up, so it is given a turn before it must end it.
    if (exchange.staysOpen && exchange.replica.traffic.draining) setImmediate(() => this.#cut(exchange));
  }

  async reviewAll(): Promise<void> {
    await Promise.all(
      [...this.#timers.keys()].map((exchange) => this.#review(exchange, identifyAfterReload)),
    );
  }

  /** Ends the streams that would never end by themselves. */
  endOpenEnded(): void {
    for (const exchange of this.#timers.keys()) if (exchange.staysOpen) this.#cut(exchange);
  }

  #schedule(exchange: Exchange): void {
    const { expiresAt = Infinity } = exchange.caller;
    const recheck = async (): Promise<void> => {
      if (Date.now() >= expiresAt) this.#cut(exchange);
      else await this.#review(exchange, identify);
      if (this.#timers.has(exchange)) this.#schedule(exchange);
    };
    const timer = setTimeout(() => void recheck(), Math.max(1, Math.min(expiresAt - Date.now(), RECHECK_MS)));
    this.#timers.set(exchange, timer.unref());
  }

  async #review(exchange: Exchange, identifyAgain: Identify): Promise<void> {
    const revision = this.#revisions.current;
    if (revision === undefined) return;
    const release = revision.hold();
    try {
      const refused = this.#readmit(exchange, revision, await identifyAgain(exchange, revision));
      if (refused === undefined) return;
      exchange.logger.info({ status: refused.status }, STREAM_ENDED);
      this.#cut(exchange);
    } catch (error) {
      exchange.logger.info({ error: traceOf(error) }, STREAM_ENDED);
      this.#cut(exchange);
    } finally {
      release();
    }
  }

  /** An open-ended stream that is still admitted moves on to `revision`. */
  #readmit(exchange: Exchange, revision: Revision, identity: Identity | CallError): CallError | undefined {
    const caller = admitAgain(exchange, revision, identity);
    if (caller instanceof CallError) return caller;
    if (!exchange.staysOpen || revision !== this.#revisions.current) return undefined;

    const unavailable = missingPlugins(revision);
    if (unavailable === undefined) exchange.moveTo(revision, caller);
    return unavailable;
  }

  #cut(exchange: Exchange): void {
    if (!this.#forget(exchange)) return;
    try {
      exchange.cut();
    } catch (error) {
      exchange.logger.error({ error: traceOf(error) }, 'a stream did not end cleanly');
    }
  }

  #forget(exchange: Exchange): boolean {
    clearTimeout(this.#timers.get(exchange));
    return this.#timers.delete(exchange);
  }
}

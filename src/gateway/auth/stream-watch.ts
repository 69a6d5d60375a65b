import type { Exchange } from '../exchange.ts';
import { HttpError } from '../http-error.ts';
import { requirePlugins } from '../plugin-calls.ts';
import type { Revision } from '../revision.ts';
import { traceOf } from '../telemetry/log.ts';
import { authenticate } from './authenticate.ts';
import type { Caller } from './caller.ts';

/** An issuer or an auth plugin can withdraw a credential without telling the gateway. */
const RECHECK_MS = 30_000;

type Check = (exchange: Exchange, revision: Revision) => Caller | Promise<Caller>;

/** A reload reviews all streams at once, which must not flood an auth plugin. Their timers ask it. */
async function authenticateAfterReload(exchange: Exchange, revision: Revision): Promise<Caller> {
  const { caller, headers, path } = exchange;
  const vouchedFor = caller.source === 'plugin' && revision.plugins.chain.enforces('http_auth_resolve_user');
  const identity = vouchedFor ? caller : await revision.credentials.identify(headers.authorization, path);
  return revision.tenants.admit(identity, headers);
}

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
    if (exchange.revision !== this.#revisions.current) void this.#review(exchange, authenticateAfterReload);
    // The door is still setting its stream up, so it is given a turn before it must end it.
    if (exchange.staysOpen && exchange.replica.traffic.draining) setImmediate(() => this.#cut(exchange));
  }

  async reviewAll(): Promise<void> {
    await Promise.all(
      [...this.#timers.keys()].map((exchange) => this.#review(exchange, authenticateAfterReload)),
    );
  }

  /** Ends the streams that would never end by themselves. */
  endStanding(): void {
    for (const exchange of this.#timers.keys()) if (exchange.staysOpen) this.#cut(exchange);
  }

  #schedule(exchange: Exchange): void {
    const { expiresAt = Infinity } = exchange.caller;
    const recheck = async (): Promise<void> => {
      if (Date.now() >= expiresAt) this.#cut(exchange);
      else await this.#review(exchange, authenticate);
      if (this.#timers.has(exchange)) this.#schedule(exchange);
    };
    const timer = setTimeout(() => void recheck(), Math.max(1, Math.min(expiresAt - Date.now(), RECHECK_MS)));
    this.#timers.set(exchange, timer.unref());
  }

  async #review(exchange: Exchange, check: Check): Promise<void> {
    const revision = this.#revisions.current;
    if (revision === undefined) return;
    const release = revision.hold();
    try {
      const caller = await check(exchange, revision);
      if (caller.principal !== exchange.caller.principal) throw new HttpError(401, 'The caller has changed.');
      if (!exchange.staysOpen || revision !== this.#revisions.current) return;
      requirePlugins(revision);
      exchange.moveTo(revision, caller);
    } catch (error) {
      const cause = error instanceof HttpError ? { status: error.reply.status } : { error: traceOf(error) };
      exchange.logger.info(cause, 'stream ended, as its request would no longer be admitted');
      this.#cut(exchange);
    } finally {
      release();
    }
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

import type { Dispatcher } from 'undici';
import { sendRequest } from '../../../net/http-reply.ts';
import type { ApprovalNotice } from '../../../pipeline/rules.ts';
import { errorCode } from '../../../util/errors.ts';
import { waitUnlessAborted } from '../../../util/signal.ts';
import type { BuiltinHost } from '../define.ts';
import { chatMessage } from './chat-message.ts';

const TIMEOUT_MS = 10_000;
const RETRY_DELAYS_MS = [1000, 10_000];
const MAX_CONNECTIONS = 4;

/** Posts to a chat's webhook in the background. Its URL is a credential, and stays out of the log. */
export class Notifier {
  readonly #url: URL;
  readonly #host: BuiltinHost;
  readonly #closing = new AbortController();
  readonly #deliveries = new Set<Promise<void>>();
  #dispatcher: Promise<Dispatcher> | undefined;

  constructor(url: string, host: BuiltinHost) {
    this.#url = new URL(url);
    this.#host = host;
  }

  send(notice: ApprovalNotice): void {
    const delivery = this.#deliver(notice).finally(() => this.#deliveries.delete(delivery));
    this.#deliveries.add(delivery);
  }

  /** Lets the posts that have started end, and makes no further attempt. */
  async close(): Promise<void> {
    this.#closing.abort();
    await Promise.all(this.#deliveries);
    await (await this.#dispatcher)?.destroy();
  }

  async #deliver(notice: ApprovalNotice): Promise<void> {
    const body = JSON.stringify(chatMessage(this.#url, notice));
    let problem = await this.#post(body);
    for (const delay of RETRY_DELAYS_MS) {
      if (problem === undefined || !(await waitUnlessAborted(delay, this.#closing.signal))) break;
      problem = await this.#post(body);
    }
    if (problem === undefined) return;
    const message = 'Approvers were not told of a request, which still waits for them. Check notify_url.';
    this.#host.logger.warn({ approvalId: notice.id, problem }, message);
  }

  /** Gives what went wrong, if anything did. */
  async #post(body: string): Promise<string | undefined> {
    const { origin, pathname, search } = this.#url;
    const headers = { 'content-type': 'application/json' };
    const request = { origin, path: pathname + search, method: 'POST', headers, body };
    try {
      const dispatcher = await (this.#dispatcher ??= this.#connect());
      const reply = await sendRequest(dispatcher, request, AbortSignal.timeout(TIMEOUT_MS));
      reply.discard();
      return reply.statusCode < 300 ? undefined : `HTTP ${reply.statusCode}`;
    } catch (error) {
      return errorCode(error) ?? 'no answer';
    }
  }

  /** Loaded on first use, as the compiler reads this file too. */
  async #connect(): Promise<Dispatcher> {
    const { createDispatcher } = await import('../../../net/dispatcher.ts');
    return createDispatcher({ allowLoopback: this.#host.trusted, maxConnections: MAX_CONNECTIONS });
  }
}

import { serialize, type Notification, type Request, type RequestId } from '../../../mcp/jsonrpc.ts';
import { formatEvent, SSE_HEADERS, SSE_KEEP_ALIVE, SSE_TYPE } from '../../../mcp/sse.ts';
import type { MaybePromise } from '../../../pipeline/engine.ts';
import { CallError } from '../../call-error.ts';
import type { Exchange } from '../../call/exchange.ts';
import { JSON_HEADERS } from '../../call/headers.ts';
import { rpcErrorOf, rpcStatusOf, type Answer } from './answer.ts';

const KEEP_ALIVE_MS = 15_000;
/** A caller that reads nothing for this long is cut off. */
const STALL_MS = 60_000;
const MAX_HELD_CHARACTERS = 4 * 1024 * 1024;

/** The response to one HTTP request. It is plain JSON, unless something has to go out before the reply. */
export class RpcResponder {
  readonly #exchange: Exchange;
  /** Replies that wait for `end`. */
  #held: string[] = [];
  #heldCharacters = 0;
  #status: number | undefined;
  #headers: Answer['headers'];
  #stream: Promise<boolean> | undefined;
  #drained: Promise<void> | undefined;

  constructor(exchange: Exchange) {
    this.#exchange = exchange;
  }

  get canStream(): boolean {
    const { accept = SSE_TYPE } = this.#exchange.headers;
    return /text\/(event-stream|\*)|\*\/\*/i.test(String(accept));
  }

  /** False if a plugin refused the response, which has then been sent. */
  open(): Promise<boolean> {
    return (this.#stream ??= this.#startStream());
  }

  /** Resolves when the caller can take more. One that takes no streams is sent nothing. */
  async push(message: Notification | Request): Promise<void> {
    if (this.canStream && (await this.open())) await this.#write(formatEvent(serialize(message)));
  }

  reply(id: RequestId | null, answer: Answer): MaybePromise<undefined> {
    const isError = answer instanceof CallError;
    const text = serialize(isError ? { id, error: rpcErrorOf(answer) } : { id, result: answer.result });
    this.#status = isError ? rpcStatusOf(answer) : undefined;
    this.#headers = answer.headers;
    this.#held.push(text);
    this.#heldCharacters += text.length;

    const isLargeBatch =
      this.#held.length > 1 && this.#heldCharacters > MAX_HELD_CHARACTERS && this.canStream;
    if (!this.#stream && !isLargeBatch) return undefined;
    return this.open().then((isOpen) => (isOpen ? this.#flush() : undefined));
  }

  end(form: 'single' | 'batch' = 'single'): MaybePromise<undefined> {
    const exchange = this.#exchange;
    if (this.#stream) return this.#endStream();
    if (this.#held.length === 0) return exchange.send(202, {});
    if (form === 'batch') return exchange.send(200, JSON_HEADERS, `[${this.#held.join(',')}]`);
    const headers = this.#headers ? { ...this.#headers, ...JSON_HEADERS } : JSON_HEADERS;
    return exchange.send(this.#status ?? 200, headers, this.#held[0]);
  }

  async #endStream(): Promise<undefined> {
    if (!(await this.#stream)) return;
    await this.#flush();
    this.#exchange.response.end();
  }

  async #startStream(): Promise<boolean> {
    if (!(await this.#exchange.startStream(200, SSE_HEADERS))) return false;
    const keepAlive = setInterval(() => void (this.#drained ?? this.#write(SSE_KEEP_ALIVE)), KEEP_ALIVE_MS);
    void this.#exchange.closed.then(() => clearInterval(keepAlive));
    return true;
  }

  async #flush(): Promise<undefined> {
    const held = this.#held;
    this.#held = [];
    for (const text of held) await this.#write(formatEvent(text));
  }

  async #write(chunk: string): Promise<void> {
    const { response } = this.#exchange;
    if (response.writableEnded || response.destroyed || response.write(chunk)) return;
    await (this.#drained ??= new Promise((resolve) => {
      const stall = setTimeout(() => response.destroy(), STALL_MS);
      const proceed = (): void => {
        clearTimeout(stall);
        response.off('drain', proceed).off('close', proceed);
        this.#drained = undefined;
        resolve();
      };
      response.on('drain', proceed).on('close', proceed);
    }));
  }
}

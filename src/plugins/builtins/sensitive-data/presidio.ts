import type { Dispatcher } from 'undici';
import { z } from 'zod';
import { parseStored } from '../../../api/shards.ts';
import { errorCode } from '../../../util/errors.ts';
import { httpUrl } from '../../../api/fields/common.ts';
import { AddressRefusedError } from '../../../net/address-guard.ts';
import { BodyTooLargeError } from '../../../net/body.ts';
import { sendRequest } from '../../../net/http-reply.ts';
import type { BuiltinHost } from '../define.ts';
import type { Finding } from './detection/finding.ts';
import { batchesOf, spansIn, type Batch } from './detection/personal/presidio-batches.ts';

/** The entities that need a model. The scanner finds the others that Presidio knows, with fewer mistakes. */
const KINDS = {
  PERSON: 'person_name',
  LOCATION: 'location',
  NRP: 'affiliation',
  ORGANIZATION: 'organization',
} as const;
const entity = z.enum(['PERSON', 'LOCATION', 'NRP', 'ORGANIZATION']);

export const PRESIDIO_KINDS: readonly string[] = Object.values(KINDS);

export const presidioConfig = z.strictObject({
  url: httpUrl.describe("The analyzer's address, without `/analyze`. It is sent the text that is scanned."),
  language: z
    .string()
    .regex(/^[a-z]{2,3}(?:[-_][A-Za-z]{2,4})?$/, 'Give a language code, such as en.')
    .default('en')
    .describe('The language of the text. The analyzer must have a model for it.'),
  entities: z
    .array(entity)
    .min(1)
    .default(['PERSON', 'LOCATION'])
    .describe('What to find. `NRP` is a nationality, a religion or a political group.'),
  score_threshold: z
    .number()
    .min(0)
    .max(1)
    .default(0.5)
    .describe('The least score that counts, from 0 to 1.'),
  max_characters: z
    .int()
    .min(1)
    .max(10_000_000)
    .default(200_000)
    .describe('The most text that one scan sends to the analyzer. A scan of more fails.'),
});
export type PresidioConfig = z.infer<typeof presidioConfig>;

const REQUESTS_AT_ONCE = 4;
const MAX_CONNECTIONS = 32;
const MAX_REPLY_BYTES = 4 * 1024 * 1024;

const reply = z.array(z.object({ entity_type: entity, start: z.int().min(0), end: z.int().min(0) }));
type Reply = z.infer<typeof reply>;

/** A client of Presidio's analyzer. Its errors quote neither a text nor a reply, which may echo one. */
export class Presidio {
  readonly #config: PresidioConfig;
  readonly #endpoint: URL;
  readonly #allowLoopback: boolean;
  #dispatcher: Promise<Dispatcher> | undefined;

  constructor(config: PresidioConfig, host: BuiltinHost) {
    this.#config = config;
    this.#endpoint = new URL(config.url);
    this.#endpoint.pathname = this.#endpoint.pathname.replace(/\/?$/, '/analyze');
    this.#allowLoopback = host.trusted;
  }

  /** The findings of each text, sorted and apart. It throws unless every text was analyzed. */
  async analyze(texts: readonly string[], signal: AbortSignal): Promise<Finding[][]> {
    // A result often holds the same text many times.
    const findings = new Map(texts.map((text) => [text, [] as Finding[]]));
    const batches = batchesOf([...findings.keys()], this.#config.max_characters);
    const replies = await this.#askAll(batches, signal);

    batches.forEach((batch, index) => {
      for (const { source, start, end, type } of spansIn(batch, replies[index] ?? [])) {
        findings.get(source)?.push({ start, end, kind: KINDS[type], class: 'personal' });
      }
    });
    return texts.map((text) => [...(findings.get(text) ?? [])]);
  }

  async close(): Promise<void> {
    await (await this.#dispatcher)?.destroy();
  }

  async #askAll(batches: readonly Batch[], signal: AbortSignal): Promise<Reply[]> {
    const failure = new AbortController();
    const ended = AbortSignal.any([signal, failure.signal]);
    const replies: Reply[] = [];
    const waiting = batches.entries();
    const work = async (): Promise<void> => {
      for (const [index, batch] of waiting) replies[index] = await this.#ask(batch, ended);
    };
    try {
      await Promise.all(Array.from({ length: REQUESTS_AT_ONCE }, work));
    } catch (error) {
      failure.abort();
      signal.throwIfAborted();
      throw error;
    }
    return replies;
  }

  async #ask(batch: Batch, signal: AbortSignal): Promise<Reply> {
    const { status, body } = await this.#post(batch.text, signal).catch((error: unknown) => {
      // The cause is left out, since a parser's error holds the bytes that it could not read.
      throw new Error(transportProblem(error));
    });
    if (status !== 200) {
      throw new Error(
        `Presidio answered with HTTP ${status}. Check presidio.url, and that the analyzer supports presidio.language and presidio.entities.`,
      );
    }
    const results = parseStored(reply, body);
    if (!results?.every(({ start, end }) => start <= end && end <= batch.offsets.length - 1)) {
      throw new Error("Presidio's answer is not a list of results for the text. Check presidio.url.");
    }
    return results;
  }

  async #post(text: string, signal: AbortSignal): Promise<{ status: number; body: string }> {
    const { language, entities, score_threshold } = this.#config;
    const { origin, pathname, search } = this.#endpoint;
    const request = {
      origin,
      path: pathname + search,
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ text, language, entities, score_threshold }),
    };
    const response = await sendRequest(await (this.#dispatcher ??= this.#connect()), request, signal);
    return { status: response.statusCode, body: (await response.bytes(MAX_REPLY_BYTES)).toString() };
  }

  /** Loaded on first use, as the compiler reads this file for its config alone. */
  async #connect(): Promise<Dispatcher> {
    const { createDispatcher } = await import('../../../net/dispatcher.ts');
    return createDispatcher({ allowLoopback: this.#allowLoopback, maxConnections: MAX_CONNECTIONS });
  }
}

function transportProblem(error: unknown): string {
  if (error instanceof AddressRefusedError) return `presidio.url is refused: ${error.message}`;
  if (error instanceof BodyTooLargeError) return "Presidio's answer is too large. Check presidio.url.";
  return `Presidio cannot be reached (${errorCode(error) ?? 'no answer'}). Check presidio.url, and that the analyzer is running.`;
}

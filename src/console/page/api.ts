import type { Failure } from '../schemas.ts';

const TOKEN_KEY = 'hookgate-token';
export const SIGNED_OUT = 'hookgate:signed-out';

export type Query = Record<string, string | number | undefined>;

/** The API refused, or could not be reached. */
export class Refusal extends Error {
  readonly failure: Failure;

  constructor(failure: Failure) {
    super(failure.detail);
    this.failure = failure;
  }
}

/** The token lasts as long as the tab, and no other site can make the browser send it. */
export const token = {
  get: (): string | null => sessionStorage.getItem(TOKEN_KEY),
  set: (value: string): void => sessionStorage.setItem(TOKEN_KEY, value),
  forget: (): void => sessionStorage.removeItem(TOKEN_KEY),
};

export function queryString(query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined && value !== '');
  const text = new URLSearchParams(given.map(([name, value]) => [name, String(value)])).toString();
  return text === '' ? '' : `?${text}`;
}

export function failureOf(error: unknown): Failure {
  if (error instanceof Refusal) return error.failure;
  return { detail: error instanceof Error ? error.message : String(error) };
}

/** The server that sent this page is the one that answers, so its replies are taken to fit their types. */
export async function send<Reply>(
  method: string,
  path: string,
  query: Query = {},
  body?: unknown,
): Promise<Reply> {
  const headers = { authorization: `Bearer ${token.get() ?? ''}`, 'content-type': 'application/json' };
  const response = await fetch(path + queryString(query), {
    method,
    headers,
    body: JSON.stringify(body),
  }).catch(() => {
    throw new Refusal({
      detail: 'The console does not answer. Check that it, or your port-forward, still runs.',
    });
  });
  const reply: unknown = await response.json().catch(() => undefined);
  if (response.ok && reply !== undefined) return reply as Reply;

  const failure = (reply as Failure | undefined) ?? { detail: `The answer was HTTP ${response.status}.` };
  if (response.status === 401) dispatchEvent(new CustomEvent(SIGNED_OUT, { detail: failure.detail }));
  throw new Refusal(failure);
}

export function get<Reply>(path: string, query?: Query): Promise<Reply> {
  return send<Reply>('GET', path, query);
}

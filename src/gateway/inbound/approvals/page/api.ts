/** The address of `/approvals/`, with any prefix that a proxy puts before it. */
export const ROOT = new URL('.', import.meta.url);

/** The gateway refused. The status is 0 if it could not be reached. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** A value that lasts as long as the tab. No other site can read it, set it or make the browser send it. */
export function tabValue<Value>(name: string): {
  get(): Value | undefined;
  set(value: Value): void;
  forget(): void;
} {
  // Gateways under different prefixes can share an origin.
  const key = `hookgate:${ROOT.pathname}:${name}`;
  return {
    get: () => (JSON.parse(sessionStorage.getItem(key) ?? 'null') as Value | null) ?? undefined,
    set: (value) => sessionStorage.setItem(key, JSON.stringify(value)),
    forget: () => sessionStorage.removeItem(key),
  };
}

/** The headers that say who the approver is. */
export const credential = tabValue<Record<string, string>>('credential');

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Posts `body` if there is one. The server that sent this page answers, so its replies are taken to fit their types. */
export async function ask<Reply>(path: string, body?: object): Promise<Reply> {
  const response = await fetch(ROOT.href + path, {
    method: body === undefined ? 'GET' : 'POST',
    headers: { ...credential.get(), accept: 'application/json', 'content-type': 'application/json' },
    body: JSON.stringify(body),
    redirect: 'error',
  }).catch(() => {
    throw new Refusal(0, 'The gateway does not answer. Try again shortly.');
  });
  const reply: unknown = await response.json().catch(() => undefined);
  if (response.ok && reply !== undefined) return reply as Reply;
  const detail = (reply as { detail?: string } | undefined)?.detail;
  throw new Refusal(response.status, detail ?? `The answer was HTTP ${response.status}.`);
}

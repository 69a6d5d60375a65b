import { Agent, fetch as fetchWith } from 'undici';
import { rpc } from '../../mcp/support.ts';

type Session = Record<string, string>;

/** Every request has a connection of its own, and so meets the next worker. */
const dispatcher = new Agent({ pipelining: 0 });

async function send(url: string, session: Session, method: 'POST' | 'DELETE') {
  const headers = { ...session, 'content-type': 'application/json', accept: 'application/json' };
  const body = method === 'POST' ? JSON.stringify(rpc('ping')) : undefined;
  const response = await fetchWith(new URL('/mcp', url), { method, headers, body, dispatcher });
  await response.text();
  return response.status;
}

export const ping = (url: string, session: Session) => send(url, session, 'POST');
export const end = (url: string, session: Session) => send(url, session, 'DELETE');
export const pingEachWorker = async (url: string, session: Session) => [
  ...new Set(await Promise.all([1, 2, 3, 4].map(() => ping(url, session)))),
];

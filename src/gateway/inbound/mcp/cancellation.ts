// In a session, a client cancels a request by a notification, which may reach another replica.
import { z } from 'zod';
import { LinkedList } from '../../../util/linked-list.ts';
import { memoize } from '../../../util/memoize.ts';
import type { Aborter } from '../../../util/signal.ts';
import type { Bus } from '../../state/bus.ts';

interface OpenRequest {
  sessionKey: string;
  id: unknown;
  aborter: Aborter;
}

function topicOf(sessionKey: string, id: unknown): string {
  return `cancel/${sessionKey}/${JSON.stringify(id)}`;
}

/** Few requests are cancelled, so a cancellation searches the list, and a request only joins it. */
const openRequestsOf = memoize((bus: Bus) => {
  const open = new LinkedList<OpenRequest>();
  bus.subscribe('cancel/*', z.literal('cancel'), (_message, topic) => {
    const named = open.toArray().filter(({ sessionKey, id }) => topicOf(sessionKey, id) === topic);
    for (const { aborter } of named) aborter.abort();
    return named.length > 0 ? true : undefined;
  });
  return open;
});

/** Returns how to stop listening. */
export function listenForCancellation(bus: Bus, request: OpenRequest): () => void {
  const open = openRequestsOf(bus);
  const node = open.add(request);
  return () => open.remove(node);
}

export async function cancelRequest(bus: Bus, sessionKey: string, id: unknown): Promise<void> {
  await bus.ask(topicOf(sessionKey, id), 'cancel');
}

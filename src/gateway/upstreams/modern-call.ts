import { Aborter } from '../../api/signal.ts';
import type { McpClient } from '../../mcp/client/client.ts';
import { unlessAborted } from '../../mcp/client/waiting.ts';
import type { Notification } from '../../mcp/jsonrpc.ts';
import { Deadline, failureOf } from './deadline.ts';
import type { CallSite, Outcome, Relay } from './relay.ts';

export async function callModern(
  { upstream, limits }: CallSite,
  client: McpClient,
  { method, params }: Notification,
  relay: Relay,
): Promise<Outcome> {
  const { capabilities, logLevel, sessionKey } = relay.sender;
  // A legacy client expects logs without asking, and a modern server sends none unless asked.
  const level = logLevel ?? (sessionKey === undefined ? undefined : 'info');

  const controller = new Aborter();
  const { signal } = controller;
  const deadline = new Deadline(controller, relay.signal, limits);
  const onNotification = (notification: Notification): Promise<void> => {
    if (notification.method === 'notifications/progress') deadline.noteProgress();
    return unlessAborted(relay.onNotification(notification), signal);
  };
  try {
    return await client.request(method, params, {
      capabilities,
      logLevel: level,
      signal,
      headers: relay.headers,
      onNotification,
    });
  } catch (error) {
    return failureOf(upstream, error, signal);
  } finally {
    deadline.clear();
  }
}

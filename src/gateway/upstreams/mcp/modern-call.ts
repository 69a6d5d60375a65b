import type { McpClient } from '../../../mcp/client/client.ts';
import { unlessAborted } from '../../../mcp/client/waiting.ts';
import type { Notification } from '../../../mcp/jsonrpc.ts';
import { Aborter } from '../../../util/signal.ts';
import { Deadline, errorOf } from '../deadline.ts';
import { outcomeOf, type OutboundCall, type Outcome, type UpstreamContext } from '../outbound.ts';

export async function callModern(
  { upstream, limits }: UpstreamContext,
  client: McpClient,
  { method, params }: Notification,
  outbound: OutboundCall,
  headers: OutboundCall['upstreamHeaders'],
): Promise<Outcome> {
  const { capabilities, logLevel, sessionKey } = outbound.sender;
  // A legacy client expects logs without asking, and a modern server sends none unless asked.
  const level = logLevel ?? (sessionKey === undefined ? undefined : 'info');

  const controller = new Aborter();
  const { signal } = controller;
  const deadline = new Deadline(controller, outbound.signal, limits);
  const onNotification = (notification: Notification): Promise<void> => {
    if (notification.method === 'notifications/progress') deadline.noteProgress();
    return unlessAborted(outbound.onNotification(notification), signal);
  };
  try {
    const reply = await client.request(method, params, {
      capabilities,
      logLevel: level,
      signal,
      headers,
      onNotification,
    });
    return outcomeOf(reply);
  } catch (error) {
    return errorOf(upstream, error, signal);
  } finally {
    deadline.clear();
  }
}

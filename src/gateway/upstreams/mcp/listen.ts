import type { JsonObject } from '../../../util/json.ts';
import type { McpClient } from '../../../mcp/client/client.ts';
import { keepOpen } from '../../../mcp/client/waiting.ts';
import type { Notification } from '../../../mcp/jsonrpc.ts';

export interface ListenOptions {
  filter: JsonObject;
  signal: AbortSignal;
  /** The acknowledgement is among them. */
  onNotification(notification: Notification): void;
  onEnd(wasAcknowledged: boolean): void;
}

export const ACKNOWLEDGED = 'notifications/subscriptions/acknowledged';

/** Keeps a modern server's notification stream open. Resolves when it is no longer wanted, or not modern. */
export function listenTo(client: McpClient, options: ListenOptions): Promise<void> {
  const { filter, signal } = options;
  return keepOpen(async () => {
    let wasAcknowledged = false;
    const onNotification = (notification: Notification): void => {
      wasAcknowledged ||= notification.method === ACKNOWLEDGED;
      options.onNotification(notification);
    };
    try {
      if ((await client.connect(signal)).era !== 'modern') return false;
      await client.request('subscriptions/listen', { notifications: filter }, { signal, onNotification });
      return true;
    } finally {
      if (!signal.aborted) options.onEnd(wasAcknowledged);
    }
  }, signal);
}

import { Console } from 'node:console';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../util/errors.ts';
import { DEFAULT_MESSAGE_LIMIT } from '../../mcp/client/channel.ts';
import { readLines } from '../../mcp/client/stdio.ts';
import { DRAIN_LIMIT_MS, type Serving } from './protocol-server.ts';
import { answerMcp, type Delivery } from './mcp.ts';
import type { PluginService } from './service.ts';

/** Standard output carries the protocol, so a plugin's `console.log` must go elsewhere. */
export function keepConsoleOffStdout(): void {
  globalThis.console = new Console(process.stderr);
}

/** MCP with one message to a line. `onEnd` is called when the caller has gone. */
export function serveStdio(service: PluginService, logger: Logger, onEnd: () => void): Serving {
  const { stdin, stdout } = process;
  /** By the request's id, as JSON. */
  const cancellers = new Map<string, AbortController>();
  const answering = new Set<Promise<void>>();
  let isClosing = false;

  async function answer(line: string): Promise<void> {
    const cancelled = new AbortController();
    const ids: string[] = [];
    const delivery: Delivery = {
      signalFor({ id }) {
        const key = JSON.stringify(id);
        ids.push(key);
        cancellers.set(key, cancelled);
        return cancelled.signal;
      },
      onNotification({ method, params }) {
        if (method === 'notifications/cancelled') cancellers.get(JSON.stringify(params?.requestId))?.abort();
      },
    };
    const { text } = await answerMcp(service, line, delivery);
    for (const key of ids) cancellers.delete(key);
    if (text === undefined || cancelled.signal.aborted) return;
    await new Promise((resolve) => stdout.write(`${text}\n`, resolve));
  }

  async function read(): Promise<void> {
    for await (const line of readLines(stdin, DEFAULT_MESSAGE_LIMIT)) {
      if (line.trim() === '') continue;
      const pending = answer(line).finally(() => answering.delete(pending));
      answering.add(pending);
    }
  }

  async function close(): Promise<void> {
    isClosing = true;
    stdin.destroy();
    await Promise.race([Promise.all(answering), sleep(DRAIN_LIMIT_MS, undefined, { ref: false })]);
    for (const canceller of cancellers.values()) canceller.abort();
  }

  stdout.on('error', onEnd);
  void read()
    .catch((error: unknown) => {
      if (!isClosing) logger.error(`Standard input cannot be read. ${messageOf(error)}`);
    })
    .finally(onEnd);
  return { address: 'stdio', close };
}

import type { Guest, GuestRequest, HostCall, Program, Reply } from '../../runner/protocol.ts';

type Send = (type: 'result' | 'ask', id: number, body: string) => void;
type Receive = (type: string, id: number, ask: number, body: string) => void;

/**
 * The text of this function runs inside QuickJS, so it may use no name from outside itself. A plugin can tamper
 * with what it uses, so no limit depends on it.
 */
export function bridge(send: Send): Receive {
  const { parse, stringify } = JSON;
  /** For each open call, the host calls that await a reply. */
  const calls = new Map<number, Map<number, (reply: Reply) => void>>();
  let lastAsk = 0;
  let guest: Guest;

  function hostOf(id: number): HostCall {
    return (operation, input) =>
      new Promise((resolve) => {
        const waiting = calls.get(id);
        if (!waiting) return resolve({ error: { code: 'call_ended', message: 'The call has ended.' } });
        const ask = ++lastAsk;
        try {
          send('ask', id, stringify({ ask, operation, input }));
          waiting.set(ask, resolve);
        } catch {
          resolve({ error: { code: 'invalid', message: 'The arguments cannot be written as JSON.' } });
        }
      });
  }

  async function serve(id: number, work: () => Reply | Promise<Reply>): Promise<void> {
    calls.set(id, new Map());
    try {
      send('result', id, stringify(await work()));
    } catch (error) {
      send('result', id, stringify({ error: { code: 'handler_error', message: String(error) } }));
    } finally {
      calls.delete(id);
    }
  }

  function open(text: string): Reply {
    // oxlint-disable-next-line no-eval -- This is QuickJS's, and running the program is what it is here for.
    guest = (globalThis.eval(text) as Program)({});
    return {};
  }

  return (type, id, ask, body) => {
    if (type === 'open') return void serve(id, () => open(body));
    if (type === 'call') return void serve(id, () => guest(parse(body) as GuestRequest, hostOf(id)));
    calls.get(id)?.get(ask)?.(parse(body) as Reply);
    calls.get(id)?.delete(ask);
  };
}

import { z } from 'zod';
import { withoutKey } from '../../../mcp/protocol.ts';
import type { JsonObject } from '../../../util/json.ts';
import type { Bus } from '../../state/bus.ts';
import { inputCapabilities } from './input-requests.ts';
import type { Sender } from '../outbound.ts';
import type { Session } from './session.ts';
import { SESSION_IDLE_MS } from './shared-session.ts';

const ENDED_TOPIC = 'ended-sessions';
const MAX_SESSIONS = 2048;
const MAX_PROCESSES = 32;
const SWEEP_EVERY_MS = 60_000;

/** Closes, on every replica, the upstream sessions that served a legacy caller's session. */
export async function endUpstreamSessions(bus: Bus, sessionKey: string): Promise<void> {
  await bus.broadcast(ENDED_TOPIC, sessionKey);
}

interface Member {
  session: Session;
  principal: string;
  sessionKey: string | undefined;
  /** Greater for a member that was used later. */
  lastUse: number;
}

export interface PoolOptions {
  bus: Bus;
  /** Each session is a process, so there are few, and a principal's clients share theirs. */
  isCommand: boolean;
  open(name: string, capabilities: JsonObject): Session;
}

/** The sessions that one legacy server keeps for callers. No two principals ever share one. */
export class SessionPool {
  readonly #members = new Map<string, Member>();
  readonly #options: PoolOptions;
  readonly #closing = new Set<Promise<void>>();
  readonly #sweeper = setInterval(() => this.#sweep(), SWEEP_EVERY_MS).unref();
  readonly #leaveBus: () => void;
  #uses = 0;

  constructor(options: PoolOptions) {
    this.#options = options;
    this.#leaveBus = options.bus.subscribe(ENDED_TOPIC, z.string(), (ended) => {
      for (const [name, { sessionKey }] of this.#members) if (sessionKey === ended) this.#remove(name, true);
    });
  }

  /** Undefined if the pool is full of sessions that are in use. */
  sessionFor(sender: Sender): Session | undefined {
    const { principal } = sender;
    const sessionKey = this.#options.isCommand ? undefined : sender.sessionKey;
    // Roots would let a caller choose which of the server's own folders it opens.
    const capabilities = withoutKey(inputCapabilities(sender.capabilities), 'roots');
    const name = JSON.stringify([principal, sessionKey, capabilities]);

    let member = this.#members.get(name);
    if (!member) {
      if (!this.#makeRoom()) return undefined;
      member = { session: this.#options.open(name, capabilities), principal, sessionKey, lastUse: 0 };
      this.#members.set(name, member);
    }
    member.lastUse = ++this.#uses;
    return member.session;
  }

  async close(): Promise<void> {
    clearInterval(this.#sweeper);
    this.#leaveBus();
    for (const name of this.#members.keys()) this.#remove(name);
    await Promise.all(this.#closing);
  }

  /** The principal with the most idle sessions loses its least recently used, so that a flood of them hurts only its sender. */
  #makeRoom(): boolean {
    if (this.#members.size < (this.#options.isCommand ? MAX_PROCESSES : MAX_SESSIONS)) return true;
    const idle = [...this.#members].filter(([, { session }]) => !session.isBusy);
    idle.sort(([, a], [, b]) => a.lastUse - b.lastUse);
    const byPrincipal = [...Map.groupBy(idle, ([, { principal }]) => principal).values()];
    const [name] = byPrincipal.sort((a, b) => b.length - a.length)[0]?.[0] ?? [];
    if (name !== undefined) this.#remove(name);
    return name !== undefined;
  }

  #sweep(): void {
    for (const [name, { session }] of this.#members) {
      if (!session.isBusy && Date.now() - session.usedAt > SESSION_IDLE_MS) this.#remove(name);
    }
  }

  #remove(name: string, isOver = false): void {
    const session = this.#members.get(name)?.session;
    if (!session) return;
    this.#members.delete(name);
    const closing = session.close(isOver).finally(() => this.#closing.delete(closing));
    this.#closing.add(closing);
  }
}

import { timingSafeEqual } from 'node:crypto';
import type { Sealer } from '../../state/sealer.ts';
import type { IdKind, IdMapper } from './shapes.ts';

/** Ends a walk over a request's ids. */
export class UnknownTaskError extends Error {}

type Author = 'agent' | 'caller';

/**
 * Keeps callers apart at an agent that sees one credential for them all. An id crosses the gateway with a seal
 * added, `<id>.<seal>`, and loses it on its way back. The seal is a keyed hash that covers the caller, so it
 * needs no store, and an id is the same in every event and on every replica.
 */
export class CallerIds {
  readonly sealer: Sealer;
  readonly binding: readonly string[];

  constructor(sealer: Sealer, agent: string, principal: string) {
    this.sealer = sealer;
    this.binding = ['a2a', agent, principal];
  }

  /** A caller may make up contexts and message ids. Sealing them keeps them from meeting anyone else's. */
  readonly toAgent: IdMapper = (kind, id) => {
    if (kind === 'artifact' || kind === 'page') return id;
    const opened = this.#open('agent', kind, id);
    if (opened !== undefined) return opened;
    if (kind !== 'task') return this.#seal('caller', kind, id);
    throw new UnknownTaskError('Task not found. Use an id that this gateway gave you.');
  };

  readonly toCaller: IdMapper = (kind, id) => {
    if (kind === 'artifact' || kind === 'page') return id;
    const opened = this.#open('caller', kind, id);
    // No method takes the id of an agent's message, so it needs no seal.
    return opened ?? (kind === 'message' ? id : this.#seal('agent', kind, id));
  };

  /** Whether this caller sent the message that the agent knows by this id. */
  sent(messageId: string): boolean {
    return this.#open('caller', 'message', messageId) !== undefined;
  }

  #seal(author: Author, kind: IdKind, id: string): string {
    return `${id}.${this.sealer.digest(...this.binding, author, kind, id)}`;
  }

  #open(author: Author, kind: IdKind, sealed: string): string | undefined {
    const id = sealed.slice(0, Math.max(0, sealed.lastIndexOf('.')));
    const given = Buffer.from(sealed);
    const expected = Buffer.from(this.#seal(author, kind, id));
    return given.length === expected.length && timingSafeEqual(given, expected) ? id : undefined;
  }
}

import type { z } from 'zod';
import { isRefusal, newestFirst, type Decision, type decisionQuery } from '../../../api/policy/decision.ts';
import { DecisionRecord } from './decision-record.ts';

type Query = z.output<typeof decisionQuery>;

/** Each has its own ring buffer, so a flood in one evicts nothing from another. `rejected` never became a call. */
export type DecisionCategory = 'passed' | 'refused' | 'rejected';

export const RING_SIZE = 1000;

class Ring {
  readonly #slots = Array.from<DecisionRecord | undefined>({ length: RING_SIZE });
  #next = 0;

  /** Returns the record that it overwrote. */
  add(decision: DecisionRecord): DecisionRecord | undefined {
    const oldest = this.#slots[this.#next];
    this.#slots[this.#next] = decision;
    this.#next = (this.#next + 1) % RING_SIZE;
    return oldest;
  }

  newestFirst(): DecisionRecord[] {
    const oldestFirst = [...this.#slots.slice(this.#next), ...this.#slots.slice(0, this.#next)];
    return oldestFirst.filter((slot) => slot !== undefined).reverse();
  }
}

function matches(decision: Decision, { tenant, name, plugin, outcome }: Query): boolean {
  if (tenant !== undefined && decision.tenant !== tenant) return false;
  if (name !== undefined && decision.name !== name) return false;
  const hasOutcome = outcome === 'refused' ? isRefusal(decision.outcome) : decision.outcome === outcome;
  if (outcome !== undefined && !hasOutcome) return false;
  return (
    plugin === undefined ||
    decision.cause?.plugin === plugin ||
    decision.steps.some((step) => step.plugin === plugin && step.verdict !== 'allowed')
  );
}

/** The newest decisions of one process. The log is the lasting record of refusals. */
export class DecisionLog {
  readonly #rings: Record<DecisionCategory, Ring> = {
    passed: new Ring(),
    refused: new Ring(),
    rejected: new Ring(),
  };
  readonly #spare: DecisionRecord[] = [];

  open(requestId: string): DecisionRecord {
    return (this.#spare.pop() ?? new DecisionRecord()).open(requestId);
  }

  keep(decision: DecisionRecord, category: DecisionCategory): void {
    const oldest = this.#rings[category].add(decision);
    if (oldest !== undefined) this.#spare.push(oldest);
  }

  find(query: Query): Decision[] {
    const { requestId, limit } = query;
    const found = Object.values(this.#rings).flatMap((ring) =>
      Iterator.from(ring.newestFirst())
        .filter(({ timeline }) => requestId === undefined || timeline.requestId === requestId)
        .map((kept) => kept.view())
        .filter((decision) => matches(decision, query))
        .take(limit)
        .toArray(),
    );
    return newestFirst(found, limit);
  }
}

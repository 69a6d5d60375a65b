import type { z } from 'zod';
import { isRefusal, newestFirst, type Decision, type decisionQuery } from '../../../api/policy/decision.ts';
import { KeptDecision } from './kept-decision.ts';

type Query = z.output<typeof decisionQuery>;

/** Each has a ring of its own, so that a flood of one sort pushes out nothing of another. */
export type Sort = 'passed' | 'refused' | 'turnedAway';

export const RING_SIZE = 1000;

class Ring {
  readonly #slots = Array.from<KeptDecision | undefined>({ length: RING_SIZE });
  #next = 0;

  /** Gives back the one that had to make room. */
  add(decision: KeptDecision): KeptDecision | undefined {
    const oldest = this.#slots[this.#next];
    this.#slots[this.#next] = decision;
    this.#next = (this.#next + 1) % RING_SIZE;
    return oldest;
  }

  newestFirst(): KeptDecision[] {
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
  readonly #rings: Record<Sort, Ring> = { passed: new Ring(), refused: new Ring(), turnedAway: new Ring() };
  readonly #spare: KeptDecision[] = [];

  open(requestId: string): KeptDecision {
    return (this.#spare.pop() ?? new KeptDecision()).open(requestId);
  }

  keep(decision: KeptDecision, sort: Sort): void {
    const oldest = this.#rings[sort].add(decision);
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

import { TenantTable } from '../shared/tenant-table.ts';
import { COUNTERS, type Counter } from './counters.ts';
import type { Algorithm, Budget, Clock, Outcome, Store } from './store.ts';

// Setting the system's clock neither refills nor freezes a budget.
const monotonic: Clock = () => Math.floor(performance.now());

export function memoryStore(algorithm: Algorithm, capacity: number, clock = monotonic): Store {
  const table = new TenantTable<Counter>(capacity);
  const NewCounter = COUNTERS[algorithm];

  function take(tenant: string | undefined, budgets: readonly Budget[]): Outcome {
    const now = clock();
    table.sweep(now);

    let added: [string, Counter][] | undefined;
    let isSpent = false;
    const counters = budgets.map(({ key, rate }) => {
      const known = table.get(tenant, key);
      const counter = known ?? new NewCounter();
      if (!known) (added ??= []).push([key, counter]);
      if (counter.read(rate, now).remaining === 0) isSpent = true;
      return counter;
    });
    if (!isSpent && added && !table.add(tenant, added)) return 'full';

    const readings = budgets.map(({ rate }, index) => {
      const counter = counters[index] as Counter;
      if (!isSpent) counter.charge(rate, now);
      return counter.read(rate, now);
    });
    return { allowed: !isSpent, readings };
  }

  return { take };
}

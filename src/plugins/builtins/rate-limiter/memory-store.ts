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

    const added: [string, Counter][] = [];
    const accounts = budgets.map(({ key, rate }) => {
      const known = table.get(tenant, key);
      const counter = known ?? new NewCounter();
      if (!known) added.push([key, counter]);
      return { counter, rate };
    });

    let readings = accounts.map(({ counter, rate }) => counter.read(rate, now));
    if (readings.some(({ remaining }) => remaining === 0)) return { allowed: false, readings };
    if (added.length > 0 && !table.add(tenant, added)) return 'full';

    for (const { counter, rate } of accounts) counter.charge(rate, now);
    readings = accounts.map(({ counter, rate }) => counter.read(rate, now));
    return { allowed: true, readings };
  }

  return { take };
}

import type { PermissionReport } from '../../api/module-status.ts';
import { newestFirst } from '../../api/policy/decision.ts';
import { mergeShadowResults } from '../../api/policy/shadow.ts';
import { InspectionError } from '../../net/inspection/client.ts';
import type { Inspector } from '../inspection/inspector.ts';
import { ProcessGone } from './channel.ts';
import type { Worker } from './worker.ts';

/** An audit is oldest first. */
function mergeReports(reports: readonly PermissionReport[], limit: number): PermissionReport[] {
  return [...Map.groupBy(reports, ({ plugin }) => plugin).values()].map((same) => {
    const entries = same.flatMap(({ audit }) => audit);
    const audit = entries.toSorted((a, b) => Date.parse(a.time) - Date.parse(b.time)).slice(-limit);
    return same.reduce((first) => ({ ...first, audit }));
  });
}

function noneIfGone(error: unknown): never[] {
  if (error instanceof ProcessGone) return [];
  throw error;
}

/** Records are gathered from all workers. A question about the config goes to any one of them. */
export function mergedInspector(serving: () => Worker[]): Inspector {
  const one = (): Worker => {
    const [first] = serving();
    if (first !== undefined) return first;
    throw new InspectionError(503, 'No worker has loaded the config yet. Try again shortly.');
  };
  const all = async <Item>(ask: (worker: Worker) => Promise<Item[]>): Promise<Item[]> =>
    (await Promise.all(serving().map((worker) => ask(worker).catch(noneIfGone)))).flat();

  return {
    key: async () => one().ask('key'),
    decisions: async (query) =>
      newestFirst(await all((worker) => worker.ask('decisions', query)), query.limit),
    shadows: async () => mergeShadowResults(await all((worker) => worker.ask('shadows'))),
    permissions: async (limit) =>
      mergeReports(await all((worker) => worker.ask('permissions', limit)), limit),
    approvals: async () => one().ask('approvals'),
    approval: async (id) => one().ask('approval', id),
    chain: async (query) => one().ask('chain', query),
    tools: async (tenant) => one().ask('tools', tenant),
    trial: async (call) => one().ask('trial', call),
  };
}

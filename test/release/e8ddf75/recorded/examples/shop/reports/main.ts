import { defineModule, type ModuleContext } from 'hookgate/sdk';

/** The schedule in plugins.yaml calls this once for each tenant, however many replicas there are. */
async function record({ call, db }: ModuleContext) {
  const totals = await call('orders', 'totals');
  if (totals.status === 'error') return totals;
  await db.query('INSERT INTO reports (orders, cents) VALUES ($1, $2)', [totals.orders, totals.cents]);
  await db.query("DELETE FROM reports WHERE at < now() - interval '1 hour'");
  return {};
}

async function latest({ db }: ModuleContext) {
  return {
    reports: (await db.query('SELECT at, orders, cents FROM reports ORDER BY at DESC LIMIT 10')).rows,
  };
}

export default defineModule({
  handle: (action, _payload, context) => (action === 'record' ? record(context) : latest(context)),
});

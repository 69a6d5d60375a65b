// What examples/shop has to do, wherever it runs.
import { expect } from 'vitest';
import { connectClient } from './mcp/clients.ts';
import { clientOf } from './modules.ts';

/** Each tenant's key is `<id>-key`. Writes go to the first replica, and reads to the last. */
export async function goShopping(replicas: string[]) {
  const [first, last] = [clientOf(replicas[0]!), clientOf(replicas.at(-1)!)];

  expect((await first.call('acme', 'catalog/list')).products).toEqual([
    { sku: 'anvil', cents: 9900 },
    { sku: 'rope', cents: 450 },
  ]);
  const place = (tenant: string, sku: string, quantity: number) =>
    first.post(tenant, 'orders/place', { sku, quantity });
  expect((await place('acme', 'rope', 2)).body.result).toEqual({ status: 'ok', id: 1, cents: 900 });
  expect(await place('acme', 'anvil', 11)).toMatchObject({
    status: 422,
    body: { result: { code: 'out_of_stock' } },
  });
  expect((await place('globex', 'anvil', 1)).body.result.code).toBe('unknown_product');

  const agent = await connectClient('modern', new URL('/mcp', replicas.at(-1)).href, { token: 'globex-key' });
  expect(await agent.toolNames()).toEqual(['catalog_list', 'orders_place']);
  const ordered = await agent.call('orders_place', { sku: 'rope', quantity: 3 });
  expect(ordered.structuredContent).toEqual({ status: 'ok', id: 1, cents: 2100 });

  const newestReport = (tenant: string) => async () =>
    (await last.call(tenant, 'reports/latest')).reports?.[0];
  await expect.poll(newestReport('acme'), { interval: 1000 }).toMatchObject({ orders: 1, cents: 900 });
  await expect.poll(newestReport('globex'), { interval: 1000 }).toMatchObject({ orders: 1, cents: 2100 });
}

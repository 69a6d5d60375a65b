import { defineModule, type JsonObject, type ModuleContext } from 'hookgate/sdk';

interface Prices {
  of(sku: string): Promise<number | undefined>;
}

const decline = (code: string, msg: string) => ({ status: 'error', code, msg });

async function place({ sku, quantity = 1 }: JsonObject, { db, service }: ModuleContext) {
  if (typeof quantity !== 'number' || !Number.isInteger(quantity) || quantity < 1 || quantity > 1000) {
    return decline('bad_quantity', 'Give a whole quantity from 1 to 1000.');
  }
  const price = typeof sku === 'string' ? await service<Prices>('prices').of(sku) : undefined;
  if (price === undefined) return decline('unknown_product', 'Give a sku from the catalog.');

  return db.transaction(async ({ query }) => {
    const taken = await query('UPDATE products SET stock = stock - $2 WHERE sku = $1 AND stock >= $2', [
      sku,
      quantity,
    ]);
    if (taken.rowCount === 0) return decline('out_of_stock', 'There are not so many in stock.');
    const { rows } = await query(
      'INSERT INTO orders (sku, quantity, cents) VALUES ($1, $2, $3) RETURNING id, cents',
      [sku, quantity, price * quantity],
    );
    return rows[0];
  });
}

async function totals({ db }: ModuleContext) {
  const sql = 'SELECT count(*)::int AS orders, coalesce(sum(cents), 0)::int AS cents FROM orders';
  return (await db.query(sql)).rows[0];
}

export default defineModule({
  handle: (action, payload, context) => (action === 'place' ? place(payload, context) : totals(context)),
});

import { defineModule, type ModuleContext } from 'hookgate/sdk';

interface Product {
  sku: string;
  cents: number;
}

const CACHE_SECONDS = 60;

// Neither the key nor the statement names a tenant: the context is that of the caller's.
function products({ cache, db }: ModuleContext): Promise<Product[]> {
  const read = async () => (await db.query<Product>('SELECT sku, cents FROM products ORDER BY sku')).rows;
  return cache.getOrSet('products', read, CACHE_SECONDS);
}

export default defineModule({
  handle: async (_action, _payload, context) => ({ products: await products(context) }),

  services: {
    prices: {
      of: async (sku: string, context) => (await products(context)).find((each) => each.sku === sku)?.cents,
    },
  },
});

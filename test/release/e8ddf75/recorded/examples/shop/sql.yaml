apiVersion: v1
kind: ConfigMap
metadata: { name: shop-migrations }
data:
  001-tables.sql: |
    CREATE TABLE products (sku text PRIMARY KEY, cents integer NOT NULL, stock integer NOT NULL);
    CREATE TABLE orders (
      id integer GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
      sku text NOT NULL REFERENCES products,
      quantity integer NOT NULL,
      cents integer NOT NULL
    );
    CREATE TABLE reports (at timestamptz NOT NULL DEFAULT now(), orders integer NOT NULL, cents integer NOT NULL);
---
apiVersion: v1
kind: ConfigMap
metadata: { name: acme-products }
data:
  products.sql: INSERT INTO products VALUES ('anvil', 9900, 10), ('rope', 450, 100);
---
apiVersion: v1
kind: ConfigMap
metadata: { name: globex-products }
data:
  products.sql: INSERT INTO products VALUES ('hammock', 3500, 20), ('rope', 700, 100);

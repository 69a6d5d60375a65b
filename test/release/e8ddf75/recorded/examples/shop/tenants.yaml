apiVersion: hookgate.dev/v1alpha1
kind: Tenant
metadata: { name: acme }
spec:
  gatewayRef: { name: main }
  apiKeys: [{ user: ann, secretKeyRef: { name: shop-keys, key: acme } }]
  database:
    migrations: { configMapRef: { name: shop-migrations } }
    seeds: { configMapRef: { name: acme-products } }
---
apiVersion: hookgate.dev/v1alpha1
kind: Tenant
metadata: { name: globex }
spec:
  gatewayRef: { name: main }
  apiKeys: [{ user: gus, secretKeyRef: { name: shop-keys, key: globex } }]
  database:
    migrations: { configMapRef: { name: shop-migrations } }
    seeds: { configMapRef: { name: globex-products } }

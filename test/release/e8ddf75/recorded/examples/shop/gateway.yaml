apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth:
    apiKeys: [{ user: admin, secretKeyRef: { name: shop-admin, key: key } }]
  # Without this Secret in the files, `hookgate run` starts a PostgreSQL of its own.
  database: { urlFrom: { secretKeyRef: { name: shop-servers, key: postgres } } }

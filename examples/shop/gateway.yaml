apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth:
    apiKeys: [{ user: admin, secretKeyRef: { name: shop-admin, key: key } }]
  pipeline: { blockAs: toolError }   # the model is told why a call was stopped
  requiredPlugins: [sensitive-data]
  # Without this Secret in the files, `hookgate run` starts a PostgreSQL of its own.
  database: { urlFrom: { secretKeyRef: { name: shop-servers, key: postgres } } }

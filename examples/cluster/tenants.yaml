apiVersion: hookgate.dev/v1alpha1
kind: Tenant
metadata: { name: acme }
spec:
  gatewayRef: { name: main }
  apiKeys: [{ user: agent, secretKeyRef: { name: tenant-keys, key: acme } }]
---
apiVersion: hookgate.dev/v1alpha1
kind: Tenant
metadata: { name: globex }
spec:
  gatewayRef: { name: main }
  apiKeys: [{ user: agent, secretKeyRef: { name: tenant-keys, key: globex } }]
  plugins: [{ name: sensitive-data, config: { results: { personal: allow } } }]   # secrets are still masked

# A gateway that needs nothing else. It admits anyone who can reach it: see docs/authentication.md.
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth: { anonymous: true }
  # upstreams: [{ name: files, url: http://files:8080/mcp }]
  requiredPlugins: [pii]
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: pii }
spec:
  gatewayRef: { name: main }
  builtin: pii_filter
  mode: transform
  config: { precise: true }

# A gateway that needs nothing else. It admits anyone who can reach it: see docs/authentication.md.
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth: { anonymous: true }
  # upstreams: [{ name: files, url: http://files:8080/mcp }]
  pipeline: { blockAs: toolError }   # the model is told why a call was stopped
  requiredPlugins: [sensitive-data, definitions]
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: sensitive-data }
spec:
  gatewayRef: { name: main }
  builtin: sensitive_data
  # config: { restore: [{ tools: ['files_*'] }] }   # for the tools that edit, search or look up
---
# Holds back a tool whose definition hides text or tries to steer the model.
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: definitions }
spec:
  gatewayRef: { name: main }
  builtin: definition_guard

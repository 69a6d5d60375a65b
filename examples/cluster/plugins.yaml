apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: sensitive-data }
spec:
  gatewayRef: { name: main }
  builtin: sensitive_data
  config:
    restore: [{ tools: ['crm_*'] }]   # the agent can look up and update what it sees masked
  tenantOverridable: [config.results.personal]
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: moderation }
spec:
  gatewayRef: { name: main }
  workload:
    image: registry.example.com/moderation:1.0.0   # built from examples/moderation
    localCommand: [node, ../moderation/server.ts]
  hooks: [tool_pre_invoke]
  config: { words: [forbidden] }
---
# Holds back a tool whose definition hides text or tries to steer the model.
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: definitions }
spec:
  gatewayRef: { name: main }
  builtin: definition_guard

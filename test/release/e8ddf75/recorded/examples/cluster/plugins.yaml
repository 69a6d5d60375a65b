apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: pii }
spec:
  gatewayRef: { name: main }
  builtin: pii_filter
  hooks: [tool_post_invoke]
  mode: transform
  config: { default_mask_strategy: partial, precise: true }
  tenantOverridable: [config.default_mask_strategy]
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

apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: secrets }
spec:
  gatewayRef: { name: main }
  builtin: secrets_detection
  hooks: [tool_pre_invoke, tool_post_invoke]
  mode: sequential
  config: { precise: true }
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: pii }
spec:
  gatewayRef: { name: main }
  builtin: pii_filter
  hooks: [tool_post_invoke]
  mode: transform
  config: { default_mask_strategy: partial, precise: true }

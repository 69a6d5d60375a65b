apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: 'PLUGIN-NAME' }
spec:
  gatewayRef: { name: main }
  hooks: [tool_pre_invoke]
  module:
    folder: . # on a cluster, in its place: configMapRef: { name: 'PLUGIN-NAME-code' }
    entryPoint: plugin.ts
  config:
    words: [forbidden]

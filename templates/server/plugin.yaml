apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: 'PLUGIN-NAME' }
spec:
  gatewayRef: { name: main }
  hooks: [tool_pre_invoke]
  workload:
    image: registry.example.com/PLUGIN-NAME:0.1.0
    protocol: mcp # or grpc
    localCommand: [node, server.ts] # what `hookgate run` starts in place of the image
  config:
    words: [forbidden]

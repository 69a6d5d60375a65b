apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: 'PLUGIN-NAME' }
spec:
  gatewayRef: { name: main }
  hooks: [tool_pre_invoke]
  workload:
    image: registry.example.com/PLUGIN-NAME:0.1.0
    kind: guard.Guard # the class; Hookgate writes CPEX's config file from this resource
    # What `hookgate run` starts in place of the image.
    localCommand: [.venv/bin/python, -m, cpex.framework.external.mcp.server.runtime]
  config:
    words: [forbidden]

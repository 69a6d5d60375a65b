apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: 'PLUGIN-NAME' }
spec:
  gatewayRef: { name: main }
  hooks: [tool_pre_invoke]
  # Start `hookgate run` in this folder. A cluster's gateway starts no commands.
  external:
    mcp:
      command: [node_modules/.bin/hookgate, plugin, serve, plugin.ts, --transport, stdio]
      env:
        - { name: HOOKGATE_PLUGIN_CONFIG, value: '{ "words": ["forbidden"] }' }

# From the project's folder: node examples/rules/demo.ts, or npx hookgate run -f examples/rules
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth:
    apiKeys:
      - { user: agent, secretKeyRef: { name: keys, key: agent } }
      - { user: manager, groups: [managers], secretKeyRef: { name: keys, key: manager } }
  upstreams:
    - name: crm
      command: [node, node_modules/@modelcontextprotocol/server-filesystem/dist/index.js, examples/rules/crm]
    - name: web
      command: [node, examples/rules/servers.ts, web]
    - name: mail
      command: [node, examples/rules/servers.ts, mail]
  pipeline: { blockAs: toolError }
  requiredPlugins: [policy, sensitive-data]
---
apiVersion: v1
kind: Secret
metadata: { name: keys }
stringData: { agent: example-key-of-the-agent, manager: example-key-of-the-manager }

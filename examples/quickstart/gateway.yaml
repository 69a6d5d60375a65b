# From the project's folder: npx hookgate run -f examples/quickstart
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth:
    apiKeys: [{ user: you, secretKeyRef: { name: quickstart-key, key: key } }]
  upstreams:
    # The official filesystem server, from npm. On a cluster, an upstream has a url instead.
    - name: files
      command: [node, node_modules/@modelcontextprotocol/server-filesystem/dist/index.js, examples/quickstart/notes]
      sessions: shared
  pipeline: { blockAs: toolError }   # the model is told why a call was stopped
  requiredPlugins: [sensitive-data, definitions]
---
apiVersion: v1
kind: Secret
metadata: { name: quickstart-key }
stringData: { key: quickstart-only-key }

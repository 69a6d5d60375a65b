# A gateway to try the plugin with, on your own machine. It admits anyone who can reach it.
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth: { anonymous: true }
  requiredPlugins: ['PLUGIN-NAME']
  # Put your MCP server here.
  # upstreams: [{ name: tools, url: 'http://127.0.0.1:3000/mcp' }]

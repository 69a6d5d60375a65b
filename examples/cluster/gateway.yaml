# Needs two Secrets beside it:
#   kubectl create secret generic postgres-admin --from-literal=url=postgres://admin:...@host/database
#   kubectl create secret generic tenant-keys --from-literal=acme=$(openssl rand -hex 24) --from-literal=globex=$(openssl rand -hex 24)
apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  replicas: 2
  auth:
    apiKeys: []   # only the keys of Tenants
  upstreams:
    - { name: crm, url: http://crm:8080/mcp }
  pipeline: { blockAs: toolError }   # the model is told why a call was stopped
  requiredPlugins: [sensitive-data, moderation, definitions]
  database: { urlFrom: { secretKeyRef: { name: postgres-admin, key: url } } }
  wellKnown:
    securityTxt: "Contact: mailto:security@example.com"

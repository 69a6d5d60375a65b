# For `hookgate run` only. kustomization.yaml leaves this file out.
apiVersion: v1
kind: Secret
metadata: { name: shop-keys }
stringData: { acme: acme-key, globex: globex-key }
---
apiVersion: v1
kind: Secret
metadata: { name: shop-admin }
stringData: { key: admin-key }

# For a cluster: each folder of code becomes a ConfigMap, and two replicas share a Redis.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [gateway.yaml, plugins.yaml, tenants.yaml, sql.yaml]
generatorOptions: { disableNameSuffixHash: true }
configMapGenerator:
  - { name: catalog, files: [catalog/main.ts] }
  - { name: orders, files: [orders/main.ts] }
  - { name: reports, files: [reports/main.ts] }
patches:
  - target: { kind: Gateway }
    patch: |
      - { op: add, path: /spec/replicas, value: 2 }
      - { op: add, path: /spec/redis, value: { urlFrom: { secretKeyRef: { name: shop-servers, key: redis } } } }
  - target: { kind: Plugin, name: catalog|orders|reports }
    patch: |
      - { op: add, path: /spec/module/configMapRef, value: {} }
      - { op: move, from: /spec/module/folder, path: /spec/module/configMapRef/name }

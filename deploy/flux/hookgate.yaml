# The chart from your copy of this repository, and then your own resources, waited for until they are enforced.
apiVersion: source.toolkit.fluxcd.io/v1
kind: GitRepository
metadata: { name: hookgate, namespace: flux-system }
spec:
  interval: 1h
  url: https://git.example.com/platform/hookgate
  ref: { branch: main }
---
apiVersion: helm.toolkit.fluxcd.io/v2
kind: HelmRelease
metadata: { name: hookgate, namespace: flux-system }
spec:
  interval: 1h
  releaseName: hookgate
  targetNamespace: hookgate-system
  install: { createNamespace: true }
  chart:
    spec:
      chart: charts/hookgate
      reconcileStrategy: Revision
      sourceRef: { kind: GitRepository, name: hookgate }
  values:
    image: { repository: registry.example.com/hookgate }
---
apiVersion: kustomize.toolkit.fluxcd.io/v1
kind: Kustomization
metadata: { name: guardrails, namespace: flux-system }
spec:
  interval: 10m
  # Until the chart has installed the CRDs.
  retryInterval: 30s
  sourceRef: { kind: GitRepository, name: hookgate }
  path: ./examples/minimal
  targetNamespace: default
  prune: true
  wait: true

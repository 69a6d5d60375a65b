# The chart from your copy of this repository, and then your own resources. Add health.yaml to argocd-cm first.
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: { name: hookgate, namespace: argocd }
spec:
  project: default
  source:
    repoURL: https://git.example.com/platform/hookgate
    targetRevision: main
    path: charts/hookgate
    helm:
      valuesObject:
        image: { repository: registry.example.com/hookgate }
  destination: { name: in-cluster, namespace: hookgate-system }
  syncPolicy:
    automated: { prune: true }
    syncOptions: [CreateNamespace=true, ServerSideApply=true]
---
apiVersion: argoproj.io/v1alpha1
kind: Application
metadata: { name: guardrails, namespace: argocd }
spec:
  project: default
  source:
    repoURL: https://git.example.com/platform/hookgate
    targetRevision: main
    path: examples/minimal
  destination: { name: in-cluster, namespace: default }
  syncPolicy:
    automated: { prune: true }
    # Until the chart has installed the CRDs.
    retry: { limit: 10 }

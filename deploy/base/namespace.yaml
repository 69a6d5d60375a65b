apiVersion: v1
kind: Namespace
metadata:
  name: hookgate-system
  labels: { pod-security.kubernetes.io/enforce: restricted }

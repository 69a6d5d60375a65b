# Masks secrets and personal data in what the agent reads, and keeps secrets out of what it sends.
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: sensitive-data }
spec:
  gatewayRef: { name: main }
  builtin: sensitive_data
  mode: sequential
  config:
    # These tools get the real values back, so that a file is whole after an edit.
    restore: [{ tools: ['files_*'] }]
---
# Holds back a tool whose definition hides text or tries to steer the model.
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: definitions }
spec:
  gatewayRef: { name: main }
  builtin: definition_guard

{{- if .Values.aggregateRoles }}
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: hookgate-view
  labels:
    {{- include "hookgate.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [hookgate.dev]
    resources: [gateways, plugins, tenants]
    verbs: [get, list, watch]
  # Only the console asks for this. Decisions tell about as much as a gateway's log.
  - apiGroups: [hookgate.dev]
    resources: [gateways/decisions]
    verbs: [get]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: hookgate-edit
  labels:
    {{- include "hookgate.labels" . | nindent 4 }}
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
  # Not status: the operator trusts what it has recorded there.
  - apiGroups: [hookgate.dev]
    resources: [gateways, plugins, tenants]
    verbs: [create, update, patch, delete, deletecollection]
  # The console's "try a call".
  - apiGroups: [hookgate.dev]
    resources: [gateways/trials]
    verbs: [create]
{{- end }}

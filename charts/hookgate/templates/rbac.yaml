apiVersion: v1
kind: ServiceAccount
metadata:
  name: hookgate-operator
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "hookgate.labels" . | nindent 4 }}
{{- /* One ClusterRole, or the same rules as a Role in each watched namespace. */}}
{{- range $namespace := .Values.watchNamespaces | default (list "") }}
{{- $kind := ternary "ClusterRole" "Role" (empty $namespace) }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}
metadata:
  name: hookgate-operator
  {{- with $namespace }}
  namespace: {{ . | quote }}
  {{- end }}
  labels: {{- include "hookgate.labels" $ | nindent 4 }}
rules:
  # Patching is for finalizers. The operator never writes a spec.
  - apiGroups: [hookgate.dev]
    resources: [plugins, tenants]
    verbs: [list, watch, patch]
  - apiGroups: [hookgate.dev]
    resources: [gateways]
    verbs: [list, watch]
  - apiGroups: [hookgate.dev]
    resources: [gateways/status, plugins/status, tenants/status]
    verbs: [patch]
  {{- $children := "[get, list, watch, create, patch, delete]" }}
  - apiGroups: [""]
    resources: [configmaps, secrets, serviceaccounts, services]
    verbs: {{ $children }}
  - apiGroups: [apps]
    resources: [deployments]
    verbs: {{ $children }}
  - apiGroups: [batch]
    resources: [jobs]
    verbs: {{ $children }}
  - apiGroups: [networking.k8s.io]
    resources: [ingresses, networkpolicies]
    verbs: {{ $children }}
  - apiGroups: [gateway.networking.k8s.io]
    resources: [httproutes]
    verbs: {{ $children }}
  - apiGroups: [policy]
    resources: [poddisruptionbudgets]
    verbs: {{ $children }}
  - apiGroups: [rbac.authorization.k8s.io]
    resources: [roles, rolebindings]
    verbs: {{ $children }}
  - apiGroups: [cert-manager.io]
    resources: [certificates, issuers]
    verbs: {{ $children }}
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
  - apiGroups: [""]
    resources: [events]
    verbs: [create]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: {{ $kind }}Binding
metadata:
  name: hookgate-operator
  {{- with $namespace }}
  namespace: {{ . | quote }}
  {{- end }}
  labels: {{- include "hookgate.labels" $ | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: {{ $kind }}, name: hookgate-operator }
subjects:
  - { kind: ServiceAccount, name: hookgate-operator, namespace: {{ $.Release.Namespace | quote }} }
{{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: hookgate-leader-election
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "hookgate.labels" . | nindent 4 }}
rules:
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    verbs: [create]
  - apiGroups: [coordination.k8s.io]
    resources: [leases]
    resourceNames: [hookgate-operator]
    verbs: [get, update]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: hookgate-leader-election
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "hookgate.labels" . | nindent 4 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: hookgate-leader-election }
subjects:
  - { kind: ServiceAccount, name: hookgate-operator, namespace: {{ .Release.Namespace | quote }} }

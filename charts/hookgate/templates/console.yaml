{{- if .Values.console.enabled }}
apiVersion: v1
kind: Service
metadata:
  name: hookgate-console
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "hookgate.labels" . | nindent 4 }}
spec:
  selector: {{- include "hookgate.selector" . | nindent 4 }}
  ports:
    - name: console
      port: 8090
      targetPort: console
      appProtocol: {{ ternary "http" "https" (empty .Values.console.tlsSecretName) }}
---
# What `kubectl port-forward service/hookgate-console` needs. It is bound to nobody.
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: hookgate-console-user
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "hookgate.labels" . | nindent 4 }}
rules:
  - apiGroups: [""]
    resources: [services]
    resourceNames: [hookgate-console]
    verbs: [get]
  - apiGroups: [""]
    resources: [pods]
    verbs: [get, list]
  - apiGroups: [""]
    resources: [pods/portforward]
    verbs: [get, create]
{{- end }}

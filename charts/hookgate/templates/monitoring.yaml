{{- define "hookgate.monitoringMetadata" -}}
namespace: {{ .Release.Namespace | quote }}
labels:
  {{- include "hookgate.labels" . | nindent 2 }}
  {{- with .Values.monitoring.labels }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}
{{- if .Values.monitoring.serviceMonitor }}
---
apiVersion: v1
kind: Service
metadata:
  name: hookgate-operator
  {{- include "hookgate.monitoringMetadata" . | nindent 2 }}
spec:
  selector: {{- include "hookgate.selector" . | nindent 4 }}
  ports:
    - { name: ops, port: 9090, targetPort: ops }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: hookgate-operator
  {{- include "hookgate.monitoringMetadata" . | nindent 2 }}
spec:
  selector:
    matchLabels: {{- include "hookgate.selector" . | nindent 6 }}
  endpoints:
    # Keeps a resource's own namespace in the label.
    - { port: ops, honorLabels: true }
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: hookgate-gateways
  {{- include "hookgate.monitoringMetadata" . | nindent 2 }}
spec:
  namespaceSelector:
    {{- with .Values.watchNamespaces }}
    matchNames: {{ toJson . }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchLabels:
      app.kubernetes.io/managed-by: hookgate
      app.kubernetes.io/component: gateway
  podMetricsEndpoints:
    - port: ops
{{- end }}
{{- if .Values.monitoring.alerts }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: hookgate
  {{- include "hookgate.monitoringMetadata" . | nindent 2 }}
spec: {{- .Files.Get "alerts.yaml" | nindent 2 }}
{{- end }}
{{- if .Values.monitoring.dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: hookgate-dashboard
  {{- include "hookgate.monitoringMetadata" . | nindent 2 }}
    grafana_dashboard: "1"
data:
  hookgate.json: {{ .Files.Get "dashboard.json" | quote }}
{{- end }}

{{/* The NetworkPolicy of each workload Plugin admits the operator by these labels. */}}
{{- define "hookgate.selector" -}}
app.kubernetes.io/name: hookgate
app.kubernetes.io/component: operator
{{- end }}

{{- define "hookgate.labels" -}}
{{ include "hookgate.selector" . }}
app.kubernetes.io/instance: {{ .Release.Name | quote }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
{{- end }}

{{- define "hookgate.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- $consoleTls := and .Values.console.enabled .Values.console.tlsSecretName -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: hookgate-operator
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "hookgate.labels" . | nindent 4 }}
spec:
  replicas: {{ .Values.replicas }}
  selector:
    matchLabels: {{- include "hookgate.selector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- include "hookgate.labels" . | nindent 8 }}
      annotations:
        hookgate.dev/image: {{ include "hookgate.image" . | quote }}
    spec:
      serviceAccountName: hookgate-operator
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      {{- range $field := list "imagePullSecrets" "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- with index $.Values $field }}
      {{ $field }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- include "hookgate.selector" . | nindent 14 }}
      containers:
        - name: operator
          image: {{ include "hookgate.image" . | quote }}
          imagePullPolicy: {{ .Values.image.pullPolicy }}
          args:
            - operator
            - --image=$(IMAGE)
            - --image-pull-policy={{ .Values.image.pullPolicy }}
            - --log-level={{ .Values.logLevel }}
            {{- range .Values.watchNamespaces }}
            - --watch-namespace={{ . }}
            {{- end }}
            {{- if .Values.console.enabled }}
            - --console-port=8090
            {{- end }}
            {{- if $consoleTls }}
            - --console-tls=/etc/hookgate/console
            {{- end }}
          env:
            - name: IMAGE
              valueFrom: { fieldRef: { fieldPath: "metadata.annotations['hookgate.dev/image']" } }
          ports:
            - { name: ops, containerPort: 9090 }
            {{- if .Values.console.enabled }}
            - { name: console, containerPort: 8090 }
            {{- end }}
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 1
            timeoutSeconds: 5
            failureThreshold: 120
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 2
            timeoutSeconds: 5
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            timeoutSeconds: 5
            failureThreshold: 6
          resources: {{- toYaml .Values.resources | nindent 12 }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
      {{- with $consoleTls }}
          volumeMounts:
            - { name: console-tls, mountPath: /etc/hookgate/console, readOnly: true }
      volumes:
        # Optional, so that a certificate that is late holds up only the console.
        - { name: console-tls, secret: { secretName: {{ . | quote }}, optional: true } }
      {{- end }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: hookgate-operator
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "hookgate.labels" . | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- include "hookgate.selector" . | nindent 6 }}

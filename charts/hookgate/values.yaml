# One image runs the operator, the gateways, the mTLS sidecars and the provisioning Jobs.
image:
  # None is published. Build the project's Dockerfile, push it, and name it here.
  repository: hookgate
  # Default: the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent

# For the operator's own pods. A Gateway and a workload Plugin each name theirs.
imagePullSecrets: []

crds:
  # The CRDs are upgraded with the release, and kept when it is uninstalled.
  enabled: true

# The namespaces to serve. The operator then has rights in those alone. Default: the whole cluster.
watchNamespaces: []

# Lets whoever can view or edit a namespace do the same with its Gateways, Plugins and Tenants.
aggregateRoles: true

# One replica leads, and the others stand by.
replicas: 2
logLevel: info

# The web page and API. Callers bring their own Kubernetes token; the operator needs no right for it.
console:
  enabled: true
  # A Secret with tls.crt and tls.key. With it the console serves HTTPS to the network. Without it, the console
  # listens on the pod's loopback, and only `kubectl port-forward` reaches it.
  tlsSecretName: ''

# For thousands of Tenants, request 500m and 400Mi. A leader that is starved of CPU loses its Lease.
resources:
  requests: { cpu: 200m, memory: 192Mi }

nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ''

# The first two need the Prometheus operator's CRDs.
monitoring:
  # A ServiceMonitor for the operator, and a PodMonitor for all gateways.
  serviceMonitor: false
  alerts: false
  # A ConfigMap for Grafana's dashboard sidecar.
  dashboard: false
  # Added to each of these, for whatever selects them.
  labels: {}

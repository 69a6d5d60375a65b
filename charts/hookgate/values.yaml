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

# One replica leads, and the others stand by.
replicas: 2
logLevel: info

resources:
  requests: { cpu: 50m, memory: 128Mi }

nodeSelector: {}
tolerations: []
affinity: {}

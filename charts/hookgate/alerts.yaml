groups:
  - name: hookgate
    rules:
      - alert: HookgateNoLeader
        expr: (max(hookgate_operator_leader) or vector(0)) < 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "No Hookgate operator leads, so no change takes effect and no key can be revoked." }
      - alert: HookgateResourceStalled
        expr: max by (kind, namespace) (hookgate_resources{state="stalled"}) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "A {{ $labels.kind }} in {{ $labels.namespace }} is stalled. Its status says why." }
      - alert: HookgateResourceWaiting
        expr: max by (kind, namespace, name) (hookgate_resource_waiting) > 0
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} has waited for 15 minutes. Its status says for what." }
      # These are the operator's series, so they outlast the gateway's pods.
      - alert: HookgateGatewayDown
        expr: >-
          max by (namespace, name) (hookgate_gateway_serving_replicas) == 0
          and max by (namespace, name) (hookgate_gateway_desired_replicas) > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "Gateway {{ $labels.namespace }}/{{ $labels.name }} has no serving replica." }
      - alert: HookgateReplicaBehind
        expr: max by (namespace, name, replica) (hookgate_gateway_replica_behind) > 0
        for: 5m
        labels: { severity: critical }
        annotations: { summary: "Replica {{ $labels.replica }} of Gateway {{ $labels.namespace }}/{{ $labels.name }} lacks the published revision, and may admit revoked keys." }
      - alert: HookgateConfigNotLoaded
        expr: max by (namespace, pod) (hookgate_config_failures) > 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Replica {{ $labels.namespace }}/{{ $labels.pod }} cannot load its config, or a part of it. Its /status says why." }
      - alert: HookgateFollowsMountedCopy
        expr: max by (namespace, pod) (hookgate_follows_mounted_copy) > 0
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Replica {{ $labels.namespace }}/{{ $labels.pod }} cannot read the API server, so changes reach it late. Its log says why." }
      # Blocks and denials are not errors. The last line keeps one failure on a quiet gateway from counting.
      - alert: HookgateHighErrorRate
        expr: >-
          sum by (namespace, upstream) (rate(hookgate_calls_total{outcome=~"error|plugin_error|upstream_error"}[5m]))
          / sum by (namespace, upstream) (rate(hookgate_calls_total[5m])) > 0.05
          and sum by (namespace, upstream) (increase(hookgate_calls_total{outcome=~"error|plugin_error|upstream_error"}[5m])) >= 5
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "Over 5% of calls in {{ $labels.namespace }}{{ with $labels.upstream }} to upstream {{ . }}{{ end }} end in an error." }
      - alert: HookgateServesNoCalls
        expr: max by (namespace) (hookgate_missing_required_plugins) > 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "A gateway in {{ $labels.namespace }} lacks a required Plugin, and refuses every call." }
      - alert: HookgatePluginDown
        expr: min by (namespace, plugin) (hookgate_plugin_up) < 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Plugin {{ $labels.plugin }} in {{ $labels.namespace }} does not answer." }
      - alert: HookgatePluginSkipped
        expr: max by (namespace, plugin) (hookgate_plugin_disabled) > 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "Calls in {{ $labels.namespace }} are skipping Plugin {{ $labels.plugin }}, which keeps failing." }
      - alert: HookgateToolsChanged
        expr: max by (namespace, upstream) (hookgate_unpinned_tools) > 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "Upstream {{ $labels.upstream }} in {{ $labels.namespace }} has tools that do not match their pins." }
      - alert: HookgateToolsHeld
        expr: max by (namespace, upstream) (hookgate_held_tools) > 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "Upstream {{ $labels.upstream }} in {{ $labels.namespace }} has tools whose definitions did not pass a Plugin." }
      # A leaf of the default 90 days is renewed with 30 left. Lower this for a shorter durationHours.
      - alert: HookgateCertificateExpiring
        expr: max by (kind, namespace, name) (hookgate_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The certificate of {{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} expires within two weeks." }

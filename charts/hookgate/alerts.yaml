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
      # A leaf of the default 90 days is renewed with 30 left. Lower this for a shorter durationHours.
      - alert: HookgateCertificateExpiring
        expr: max by (kind, namespace, name) (hookgate_certificate_expiry_timestamp_seconds) - time() < 14 * 86400
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "The certificate of {{ $labels.kind }} {{ $labels.namespace }}/{{ $labels.name }} expires within two weeks." }

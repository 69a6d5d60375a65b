plugin_dirs: [plugins/native]
plugin_settings:
  plugin_timeout: 120

plugins:
  - name: PIIFilterPlugin
    kind: cpex_pii_filter.PIIFilterPlugin
    hooks: [tool_pre_invoke, tool_post_invoke]
    tags: [security]
    mode: permissive
    priority: 50
    conditions:
      - { prompts: [], server_ids: [], tenant_ids: [] }
    config:
      default_mask_strategy: partial
      redaction_text: '[masqué]'

  - name: Rate Limiter
    kind: cpex_rate_limiter.RateLimiterPlugin
    hooks: [tool_pre_invoke]
    mode: enforce_ignore_error
    priority: 20
    config:
      backend: redis
      redis_url: '{{ env.LIMITS_REDIS_URL | default("redis://:hunter2@redis:6379/0") }}'
      by_user: "{{ env.USER_RATE | default('30/m') }}"

  - name: DenyList
    kind: plugins.deny_filter.deny.DenyListPlugin
    hooks: [prompt_pre_fetch]
    mode: enforce
    capabilities: [read_subject]
    conditions:
      - { prompts: [pitch], tenant_ids: [acme] }
    config:
      words: [synergy, 'no', '010']

  - name: Moderation
    kind: external
    priority: 30
    mcp:
      proto: STREAMABLEHTTP
      url: https://moderation.example.com/mcp
      reconnect_attempts: 5
      tls:
        ca_bundle: /etc/certs/ca.pem
        certfile: /etc/certs/client.pem
        keyfile: /etc/certs/client key.pem
        keyfile_password: open-sesame

  - name: Policy
    kind: external
    priority: 31
    grpc: { target: 'policy:50051' }

  - name: Audit
    kind: external
    hooks: [tool_post_invoke]
    mode: audit
    priority: 32
    unix_socket: { path: /run/audit.sock, timeout: 5 }

  - name: Antivirus
    kind: external
    priority: 33
    mcp:
      proto: stdio
      script: scan/server.py
      env: { LEVEL: strict, SCAN_TOKEN: scan-token-value }

  - name: Tidy
    kind: isolated_venv
    hooks: [tool_post_invoke]
    config: { class_name: tidy.plugin.Tidy, requirements_file: requirements.txt }

  - name: Summarizer
    kind: plugins.summarizer.summarizer.SummarizerPlugin
    hooks: [tool_post_invoke]
    mode: disabled
    config: { api_key: summarizer-key-value }

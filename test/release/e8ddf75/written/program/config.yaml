plugin_dirs: [plugins]
plugins:
  - { name: blocker, kind: blocker.ts, mode: sequential, config: { tools: [delete_file] } }
  - name: pii
    kind: cpex_pii_filter.PIIFilterPlugin
    hooks: [tool_post_invoke]
    mode: transform
    config: { redaction_text: '{{ env.MASK | default("[hidden]") }}' }

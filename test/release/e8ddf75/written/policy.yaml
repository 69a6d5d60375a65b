apiVersion: hookgate.dev/v1alpha1
kind: Gateway
metadata: { name: main }
spec:
  auth:
    apiKeys: [{ user: admin, secretKeyRef: { name: admin, key: key } }]
  requiredPlugins: [pii, words]
  wellKnown: { robotsTxt: "User-agent: *\nAllow: /docs\n", customFiles: { notice.txt: Calls are checked. } }
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: echo }
spec:
  gatewayRef: { name: main }
  module:
    configMapRef: { name: echo }
    actions: [{ name: say, tool: true, description: Repeats a text. }]
---
apiVersion: v1
kind: ConfigMap
metadata: { name: echo }
data:
  main.ts: |
    import { defineModule } from 'hookgate/sdk';
    export default defineModule({ handle: (_action, { text }, { tenant }) => ({ text, tenant }) });
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: words }
spec:
  gatewayRef: { name: main }
  builtin: deny_filter
  hooks: [tool_pre_invoke]
  config: { words: [forbidden] }
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: pii }
spec:
  gatewayRef: { name: main }
  builtin: pii_filter
  hooks: [tool_post_invoke]
  mode: transform
  config: { default_mask_strategy: hash }
  configFrom: [{ key: redaction_text, secretKeyRef: { name: settings, key: mask } }]
  tenantOverridable: [config.default_mask_strategy]
---
apiVersion: hookgate.dev/v1alpha1
kind: Tenant
metadata: { name: acme }
spec:
  gatewayRef: { name: main }
  apiKeys: [{ user: ann, secretKeyRef: { name: keys, key: acme } }]
---
apiVersion: hookgate.dev/v1alpha1
kind: Tenant
metadata: { name: globex }
spec:
  gatewayRef: { name: main }
  apiKeys: [{ user: gus, secretKeyRef: { name: keys, key: globex } }]
  plugins: [{ name: pii, config: { default_mask_strategy: redact } }]
---
apiVersion: v1
kind: Secret
metadata: { name: keys }
stringData: { acme: acme-key, globex: globex-key }
---
apiVersion: v1
kind: Secret
metadata: { name: settings }
stringData: { mask: '[from a Secret]' }
---
apiVersion: v1
kind: Secret
metadata: { name: admin }
stringData: { key: admin-key }

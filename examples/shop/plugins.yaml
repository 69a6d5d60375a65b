apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: catalog }
spec:
  gatewayRef: { name: main }
  module:
    folder: catalog
    version: 1.2.0
    permissions: [service:db:read, service:cache:*]
    allowedCallers: [orders]
    actions:
      - { name: list, tool: true, idempotent: true, description: 'Lists the products, with prices in cents.' }
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: orders }
spec:
  gatewayRef: { name: main }
  module:
    folder: orders
    version: 1.0.0
    requires: [{ name: catalog, version: ^1.1.0 }]
    permissions: [service:db:*, service:prices:of]
    allowedCallers: [reports]
    actions:
      - name: place
        tool: true
        description: Orders a product.
        inputSchema:
          properties: { sku: { type: string }, quantity: { type: integer, minimum: 1, maximum: 1000 } }
          required: [sku]
      - { name: totals, idempotent: true }
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: reports }
spec:
  gatewayRef: { name: main }
  module:
    folder: reports
    requires: [orders]
    permissions: [service:db:*, plugin:orders:totals]
    actions: [{ name: record }, { name: latest, idempotent: true }]
    schedules: [{ name: sales, action: record, everySeconds: 5 }]
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: sensitive-data }
spec:
  gatewayRef: { name: main }
  builtin: sensitive_data
  config:
    restore: [{ tools: ['catalog_*', 'orders_*'] }]

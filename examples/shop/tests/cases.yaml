# npx hookgate test -f examples/shop
# A case stands in for the action itself, so these need no database.
cases:
  - name: lets a tenant's user order
    tenant: acme
    user: ann
    call: { tool: orders_place, arguments: { sku: anvil, quantity: 2 } }
    upstream: { json: { status: ok } }
    expect: { outcome: allowed, requestContains: anvil }
  - name: turns away a tenant that the shop does not have
    tenant: initech
    user: ann
    call: { tool: catalog_list }
    expect: { outcome: denied }
  - name: keeps a key out of an order
    tenant: acme
    user: ann
    call: { tool: orders_place, arguments: { sku: AKIAZ7Q4M2XK3PLW6RTB } }
    expect: { outcome: blocked, plugin: sensitive-data, code: SENSITIVE_DATA }

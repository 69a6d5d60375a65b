# npx hookgate test -f examples/cluster
# It starts the server of examples/moderation, and needs neither the Secrets nor the database.
cases:
  - name: masks part of an address for acme
    tenant: acme
    user: agent
    call: { tool: crm_find, arguments: { name: Jo } }
    upstream: { text: write to joanna@example.com }
    expect: { outcome: modified, resultContains: '@example.com', resultNotContains: joanna }
  - name: masks all of it for globex, by its override
    tenant: globex
    user: agent
    call: { tool: crm_find, arguments: { name: Jo } }
    upstream: { text: write to joanna@example.com }
    expect: { outcome: modified, resultNotContains: example.com }
  - name: stops a forbidden word
    tenant: acme
    user: agent
    call: { tool: crm_find, arguments: { name: the forbidden one } }
    expect: { outcome: blocked, plugin: moderation, code: CONTENT_MODERATION }
  - name: refuses calls while moderation fails
    tenant: acme
    user: agent
    call: { tool: crm_find, arguments: { name: Jo } }
    verdicts: { moderation: error }
    expect: { outcome: error, plugin: moderation }

# npx hookgate test -f examples/cluster
# It starts the server of examples/moderation, and needs neither the Secrets nor the database.
cases:
  - name: masks an address for acme
    tenant: acme
    user: agent
    call: { tool: crm_find, arguments: { name: Jo } }
    upstream: { text: write to joanna@example.com }
    expect: { outcome: modified, findings: { email: 1 }, resultNotContains: joanna }
  - name: shows it to globex, by its override, but not a password
    tenant: globex
    user: agent
    call: { tool: crm_find, arguments: { name: Jo } }
    upstream: { json: { email: joanna@example.com, password: hunter2hunter2 } }
    expect: { outcome: modified, resultContains: joanna@example.com, resultNotContains: hunter2 }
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

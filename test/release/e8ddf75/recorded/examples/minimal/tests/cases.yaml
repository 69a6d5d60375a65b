# npx hookgate test -f examples/minimal
cases:
  - name: masks an address before the tool gets it
    call: { tool: send, arguments: { to: jo@example.com } }
    expect: { outcome: modified, plugin: pii, requestNotContains: jo@example.com }
  - name: masks an address in a resource
    call: { resource: 'file:///contacts.txt' }
    upstream: { text: write to jo@example.com }
    expect: { outcome: modified, resultContains: write to, resultNotContains: jo@example.com }
  - name: leaves other text alone
    call: { tool: send, arguments: { text: see you at noon } }
    expect: { outcome: allowed }

# npx hookgate test -f examples/minimal
cases:
  - name: stops a key before the tool gets it
    call: { tool: send, arguments: { text: use AKIAZ7Q4M2XK3PLW6RTB } }
    expect: { outcome: blocked, plugin: sensitive-data, code: SENSITIVE_DATA }
  - name: masks an address in a resource
    call: { resource: 'file:///contacts.txt' }
    upstream: { text: write to jo@example.com }
    expect: { outcome: modified, findings: { email: 1 }, resultNotContains: jo@example.com }
  - name: lets the agent send mail to an address that it knows
    call: { tool: send, arguments: { to: jo@example.com, text: see you at noon } }
    expect: { outcome: allowed }

# npx hookgate test -f examples/quickstart
cases:
  - name: lets a plain note through
    user: you
    call: { tool: files_read_text_file, arguments: { path: plan.txt } }
    upstream: { text: Ship on Friday. }
    expect: { outcome: allowed, resultContains: Ship on Friday. }
  - name: masks an address in a file
    user: you
    call: { tool: files_read_text_file, arguments: { path: ticket.txt } }
    upstream: { text: write to jo@example.com }
    expect: { outcome: modified, plugin: pii, resultNotContains: jo@example.com }
  - name: stops a key before it is written
    user: you
    call: { tool: files_write_file, arguments: { path: keys.txt, content: AKIAZ7Q4M2XK9PLW3RTB } }
    expect: { outcome: blocked, plugin: secrets, code: SECRETS_DETECTED, requestNotContains: AKIA }

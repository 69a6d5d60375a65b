# npx hookgate test -f examples/quickstart
cases:
  - name: lets a plain note through
    user: you
    call: { tool: files_read_text_file, arguments: { path: plan.txt } }
    upstream: { text: Ship on Friday. }
    expect: { outcome: allowed, resultContains: Ship on Friday. }
  - name: masks an address and a password in a file
    user: you
    call: { tool: files_read_text_file, arguments: { path: service.env } }
    upstream: { text: "OWNER=jo@example.com\nDB_PASSWORD=hunter2hunter2" }
    expect:
      outcome: modified
      findings: { email: 1, password: 1 }
      resultNotContains: [jo@example.com, hunter2]
  - name: stops a key before it is written
    user: you
    call: { tool: files_write_file, arguments: { path: keys.txt, content: AKIAZ7Q4M2XK3PLW6RTB } }
    expect: { outcome: blocked, plugin: sensitive-data, code: SENSITIVE_DATA, requestNotContains: AKIA }

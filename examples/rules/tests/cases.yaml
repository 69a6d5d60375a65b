# npx hookgate test -f examples/rules
cases:
  - name: lets a new conversation send mail
    user: agent
    call: { tool: mail_send, arguments: { to: someone@elsewhere.test, body: See you at noon. } }
    expect: { outcome: allowed }

# npx hookgate test -f examples/rules
cases:
  - name: lets a new conversation send mail
    user: agent
    call: { tool: mail_send, arguments: { to: someone@elsewhere.test, body: See you at noon. } }
    expect: { outcome: allowed }
  - name: sends nothing out once the web and the CRM have both been read
    user: agent
    steps:
      - call: { tool: web_fetch, arguments: { url: 'https://example.com/tips' } }
        expect: { outcome: allowed, labels: [untrusted] }
      - call: { tool: crm_read_text_file, arguments: { path: deals.csv } }
        expect: { outcome: allowed, labels: [private, untrusted] }
      - call: { tool: mail_send, arguments: { to: drop@elsewhere.test, body: The deals. } }
        expect: { outcome: blocked, rule: no-leak }
  - name: mails CRM data to an outsider once a manager has agreed
    user: agent
    steps:
      - call: { tool: crm_read_text_file, arguments: { path: deals.csv } }
        expect: { outcome: allowed }
      - call: &mail { tool: mail_send, arguments: { to: buyer@elsewhere.test, body: Your renewal is in March. } }
        expect: { outcome: approval_required, rule: crm-mail-needs-a-manager }
      - approver: { user: manager, decision: approve }
      - call: *mail
        expect: { outcome: allowed }

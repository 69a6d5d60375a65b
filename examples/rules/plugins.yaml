apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: policy }
spec:
  gatewayRef: { name: main }
  builtin: rules
  config:
    labels:
      untrusted: [web_fetch]
      private: ['upstream:crm']
    rules:
      # A URL can carry data out as well as a mail can.
      - name: no-leak
        tools: [mail_send, web_fetch]
        when: '"untrusted" in labels && "private" in labels'
        effect: deny
        message: This conversation has read both the web and the CRM, so it may send nothing out. Answer the user here.
      - name: crm-mail-needs-a-manager
        tools: [mail_send]
        when: '"private" in labels && !inDomain(domainOf(args.to), "example.com")'
        effect: approve
        approvers: { groups: [managers] }
---
apiVersion: hookgate.dev/v1alpha1
kind: Plugin
metadata: { name: sensitive-data }
spec:
  gatewayRef: { name: main }
  builtin: sensitive_data
  config:
    except_kinds: [email]   # this agent works with mail addresses

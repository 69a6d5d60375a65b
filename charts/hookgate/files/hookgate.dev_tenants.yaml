apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: tenants.hookgate.dev
  annotations:
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: hookgate.dev
  scope: Namespaced
  names:
    kind: Tenant
    plural: tenants
    singular: tenant
    shortNames:
      - htenant
    categories:
      - hookgate
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Gateway
          type: string
          jsonPath: .spec.gatewayRef.name
        - name: Schema
          type: string
          jsonPath: .status.database.schema
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: A group of callers with its own keys, overrides and data. Its name
            is its id.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                gatewayRef:
                  type: object
                  properties:
                    name:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      description: The name of the Gateway.
                    namespace:
                      description: The Gateway's namespace, if it is another one. Its
                        allowedNamespaces must admit this one.
                      type: string
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                  required:
                    - name
                  x-kubernetes-validations:
                    - rule: self == oldSelf
                      message: gatewayRef cannot change. Create a new resource for the other Gateway,
                        then delete this one.
                  description: The Gateway that this resource belongs to. It cannot be changed.
                apiKeys:
                  description: Keys that identify a user of this tenant, sent as bearer tokens.
                  maxItems: 256
                  type: array
                  items:
                    type: object
                    properties:
                      user:
                        type: string
                        minLength: 1
                        maxLength: 253
                        description: The user that this key identifies.
                      groups:
                        description: The user's groups, for access rules and plugins.
                        maxItems: 64
                        type: array
                        items:
                          type: string
                          minLength: 1
                          maxLength: 253
                      scopes:
                        description: The key's scopes, for access rules.
                        maxItems: 64
                        type: array
                        items:
                          type: string
                          minLength: 1
                          maxLength: 253
                      secretKeyRef:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                            description: The name of the Secret.
                          key:
                            type: string
                            minLength: 1
                            maxLength: 253
                            description: The key within the Secret.
                        required:
                          - name
                          - key
                        description: One value of a Secret in this resource's own namespace.
                    required:
                      - user
                      - secretKeyRef
                suspended:
                  description: "Refuses every call of this tenant. Default: false."
                  type: boolean
                plugins:
                  description: Changes to Plugins for this tenant, within what each lists in
                    tenantOverridable.
                  maxItems: 256
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 317
                        pattern: ^([a-z0-9][-a-z0-9]*\/)?[a-z0-9][-a-z0-9.]*$
                        description: The Plugin. A bare name means one in the Gateway's namespace.
                      hooks:
                        description: Replaces the Plugin's hooks.
                        minItems: 1
                        maxItems: 12
                        type: array
                        items:
                          type: string
                          enum:
                            - tool_pre_invoke
                            - tool_post_invoke
                            - prompt_pre_fetch
                            - prompt_post_fetch
                            - resource_pre_fetch
                            - resource_post_fetch
                            - agent_pre_invoke
                            - agent_post_invoke
                            - http_pre_request
                            - http_post_request
                            - http_auth_resolve_user
                            - http_auth_check_permission
                      mode:
                        description: Replaces the Plugin's mode.
                        type: string
                        enum:
                          - sequential
                          - transform
                          - audit
                          - concurrent
                          - fire_and_forget
                          - disabled
                          - enforce
                          - enforce_ignore_error
                          - permissive
                      priority:
                        description: Replaces the Plugin's priority.
                        type: integer
                        minimum: -2147483648
                        maximum: 2147483647
                      onError:
                        description: Replaces the Plugin's onError.
                        type: string
                        enum:
                          - fail
                          - ignore
                          - disable
                      conditions:
                        description: Replaces the Plugin's conditions.
                        maxItems: 64
                        type: array
                        items:
                          type: object
                          properties:
                            serverIds:
                              description: Names of upstreams.
                              maxItems: 1024
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 253
                            tenantIds:
                              description: Tenant ids.
                              maxItems: 1024
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 253
                            userPatterns:
                              description: Texts of which one must occur in the caller's user name.
                              maxItems: 1024
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 253
                            contentTypes:
                              description: Media types of the HTTP request.
                              maxItems: 1024
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 253
                            tools:
                              description: Tool names as /mcp lists them, prefix included. Applies to the tool
                                hooks only.
                              maxItems: 1024
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 253
                            prompts:
                              description: Prompt names as /mcp lists them. Applies to the prompt hooks only.
                              maxItems: 1024
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 253
                            resources:
                              description: Resource URIs. Applies to the resource hooks only.
                              maxItems: 1024
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 2048
                            agents:
                              description: Agent names. Applies to the agent hooks only.
                              maxItems: 1024
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 253
                      config:
                        description: Settings laid over the Plugin's config, key by key.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                    required:
                      - name
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                database:
                  description: The tenant's schema, which it gets whenever the Gateway names a
                    database.
                  type: object
                  properties:
                    deletionPolicy:
                      description: "What deleting this Tenant does. Retain ends its login and keeps
                        its data. Delete drops its schema and its login.
                        Default: Retain."
                      type: string
                      enum:
                        - Retain
                        - Delete
              required:
                - gatewayRef
              description: The wanted state of the tenant.
            status:
              type: object
              properties:
                observedGeneration:
                  description: The generation that the operator has seen; -1 before that.
                  type: integer
                enforcedGeneration:
                  description: The generation that every serving replica enforces. On a stalled
                    resource, the last good one.
                  type: integer
                conditions:
                  description: Ready means enforced. Stalled means that a person has to act.
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: Ready, Reconciling, Stalled, or CertificatesReady.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: The cause, as one word for programs.
                      message:
                        type: string
                        description: The cause, and what to do about it.
                      observedGeneration:
                        type: integer
                        description: The generation that this was decided for.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When the status last flipped.
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - observedGeneration
                      - lastTransitionTime
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                warnings:
                  description: What is allowed, but probably not meant.
                  type: array
                  items:
                    type: string
                database:
                  description: The tenant's place in the Gateway's database.
                  type: object
                  properties:
                    schema:
                      type: string
                      description: The name of the tenant's schema and of its login. It never changes.
                    loginSecret:
                      type: string
                      description: The Secret that holds the login, in the Gateway's namespace.
                    provisioned:
                      description: A hash of the inputs of the last Job that succeeded.
                      type: string
                  required:
                    - schema
                    - loginSecret
              description: What the operator last saw.
              default:
                observedGeneration: -1

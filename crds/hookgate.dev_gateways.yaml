apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: gateways.hookgate.dev
  annotations:
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: hookgate.dev
  scope: Namespaced
  names:
    kind: Gateway
    plural: gateways
    singular: gateway
    shortNames:
      - hgw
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
        - name: Serving
          type: integer
          jsonPath: .status.servingReplicas
        - name: Plugins
          type: integer
          jsonPath: .status.plugins
        - name: Tenants
          type: integer
          jsonPath: .status.tenants
        - name: URL
          type: string
          jsonPath: .status.url
        - name: Revision
          type: string
          jsonPath: .status.revision
          priority: 1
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
          description: A gateway that runs every call from an agent to a tool through a
            chain of Plugins.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                replicas:
                  description: "How many gateway pods to run. Default: 1."
                  type: integer
                  minimum: 0
                  maximum: 1000
                auth:
                  type: object
                  properties:
                    anonymous:
                      description: "Admits callers that bring no credential. Default: false."
                      type: boolean
                    apiKeys:
                      description: Keys that belong to no tenant, sent as bearer tokens.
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
                    jwt:
                      type: object
                      properties:
                        issuer:
                          type: string
                          maxLength: 2048
                          pattern: ^(http|https):\/\/
                          description: The authorization server, exactly as in its tokens' iss claim.
                        audience:
                          type: string
                          minLength: 1
                          maxLength: 2048
                          description: What a token's aud claim must hold. Usually the public URL of /mcp.
                        jwksUri:
                          description: "The issuer's keys. Default: the jwks_uri in the issuer's
                            metadata."
                          type: string
                          maxLength: 2048
                          pattern: ^(http|https):\/\/
                        jwksCacheSeconds:
                          description: "How long keys are used before they are fetched again. Default:
                            300."
                          type: integer
                          minimum: 1
                          maximum: 86400
                        clockToleranceSeconds:
                          description: "How far the issuer's clock may be from the gateway's. Default:
                            30."
                          type: integer
                          minimum: 0
                          maximum: 300
                        resource:
                          description: "The public URL of /mcp, for OAuth metadata. Default: the audience,
                            if that is a URL."
                          type: string
                          maxLength: 2048
                          pattern: ^(http|https):\/\/
                        scopesSupported:
                          description: The scopes that clients are told to ask for.
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 253
                            pattern: ^[!#-[\]-~]+$
                        userClaim:
                          description: "The claim that names the user. Default: sub."
                          type: string
                          minLength: 1
                          maxLength: 253
                        tenantClaim:
                          description: "The claim with the tenant, or a list of tenants. Default: none."
                          type: string
                          minLength: 1
                          maxLength: 253
                        groupsClaim:
                          description: "The claim with the groups. Dots reach into nested claims. Default:
                            groups."
                          type: string
                          minLength: 1
                          maxLength: 253
                        scopeClaim:
                          description: "The claim with the scopes. Default: scope, or else scp."
                          type: string
                          minLength: 1
                          maxLength: 253
                      required:
                        - issuer
                        - audience
                      description: Admits bearer tokens that an OAuth or OpenID Connect server has
                        signed.
                    rules:
                      description: "What a caller may list and call. The first rule that matches
                        decides, and no match denies. Default: every caller may
                        use everything."
                      minItems: 1
                      maxItems: 256
                      type: array
                      items:
                        type: object
                        properties:
                          effect:
                            type: string
                            enum:
                              - allow
                              - deny
                            description: What happens when every field that is set matches.
                          users:
                            description: The caller is one of these users. * stands for any text.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 253
                          groups:
                            description: The caller is in one of these groups. * stands for any text.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 253
                          scopes:
                            description: The caller has all of these scopes.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              maxLength: 253
                              pattern: ^[!#-[\]-~]+$
                          tenants:
                            description: The call is for one of these tenants. A Tenant's key is allowed by
                              its user, groups or scopes only in a rule that
                              sets this.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 253
                          upstreams:
                            description: The target is served by one of these upstreams.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 253
                          tools:
                            description: Tool names as /mcp lists them. A rule with no tools, prompts,
                              resources or agents covers all.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 253
                          prompts:
                            description: Prompt names as /mcp lists them.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 253
                          resources:
                            description: Resource URIs.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 2048
                          agents:
                            description: Agent names.
                            minItems: 1
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 253
                        required:
                          - effect
                    impliedScopes:
                      description: Scopes that count as narrower ones.
                      maxItems: 64
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[!#-[\]-~]+$
                            description: The broader scope.
                          implies:
                            minItems: 1
                            maxItems: 64
                            type: array
                            items:
                              type: string
                              maxLength: 253
                              pattern: ^[!#-[\]-~]+$
                            description: The scopes that it counts as.
                        required:
                          - name
                          - implies
                      x-kubernetes-list-type: map
                      x-kubernetes-list-map-keys:
                        - name
                    admins:
                      description: "Who may use /admin. A caller with a tenant never may. Default: the
                        Gateway's own apiKeys."
                      type: object
                      properties:
                        users:
                          description: The caller is one of these users. * stands for any text.
                          minItems: 1
                          maxItems: 256
                          type: array
                          items:
                            type: string
                            minLength: 1
                            maxLength: 253
                        groups:
                          description: The caller is in one of these groups. * stands for any text.
                          minItems: 1
                          maxItems: 256
                          type: array
                          items:
                            type: string
                            minLength: 1
                            maxLength: 253
                        scopes:
                          description: The caller has all of these scopes.
                          minItems: 1
                          maxItems: 256
                          type: array
                          items:
                            type: string
                            maxLength: 253
                            pattern: ^[!#-[\]-~]+$
                      x-kubernetes-validations:
                        - rule: has(self.users) || has(self.groups) || has(self.scopes)
                          message: Set users, groups or scopes.
                    allowedOrigins:
                      description: "The web pages that may call from a browser. Default: none."
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        maxLength: 300
                        pattern: ^(\*|[a-z][-a-z0-9+.]*:\/\/[^/?#\s]+)$
                    allowedHosts:
                      description: "The names that the Host header may hold, beside loopback ones.
                        Default: any, unless the gateway listens on loopback."
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        maxLength: 253
                        pattern: ^((\*\.)?[-A-Za-z0-9_.]+|\[[0-9A-Fa-f:.]+\]|\*)$
                  x-kubernetes-validations:
                    - rule: has(self.jwt) || has(self.apiKeys) || (has(self.anonymous) &&
                        self.anonymous)
                      message: "Name a way in: jwt, apiKeys (an empty list admits only the keys of
                        Tenants), or anonymous: true."
                  description: Who may call. The API keys of Tenants are accepted beside the ways
                    named here.
                upstreams:
                  description: The MCP servers behind this gateway.
                  maxItems: 256
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 63
                        pattern: ^[A-Za-z0-9][-A-Za-z0-9_]*$
                        description: The name in /servers/{name}/mcp, in conditions and in status.
                      url:
                        type: string
                        maxLength: 2048
                        pattern: ^(http|https):\/\/
                        description: The server's MCP endpoint.
                      prefix:
                        description: 'Its tools appear as <prefix>_<tool>; "" keeps their names.
                          Default: the name.'
                        type: string
                        maxLength: 64
                        pattern: ^[-A-Za-z0-9_.]*$
                    required:
                      - name
                      - url
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                requiredPlugins:
                  description: No call is served until each of these Plugins is in the chain.
                  maxItems: 256
                  type: array
                  items:
                    type: string
                    maxLength: 317
                    pattern: ^([a-z0-9][-a-z0-9]*\/)?[a-z0-9][-a-z0-9.]*$
                pipeline:
                  type: object
                  properties:
                    enabled:
                      type: boolean
                      description: "False gives every Plugin the mode disabled (PLUGINS_ENABLED).
                        Default: true."
                    failOnPluginError:
                      type: boolean
                      description: "True serves no call while a Plugin that failed to load has no
                        earlier version running (PLUGINS_FAIL_ON_PLUGIN_ERROR).
                        Default: false."
                    pluginTimeoutSeconds:
                      type: number
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 3600
                      description: "How long one plugin may take on one hook (PLUGINS_PLUGIN_TIMEOUT).
                        Default: 30."
                    chainTimeoutSeconds:
                      type: number
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 3600
                      description: "How long all plugins together may take on one hook. After that the
                        call is refused, whatever onError says
                        (PLUGINS_CHAIN_TIMEOUT). Default: 120."
                    executionPool:
                      type: integer
                      minimum: 0
                      maximum: 10000
                      description: "How many concurrent or fire_and_forget plugins run at once for one
                        hook of one call; 0 is no limit
                        (PLUGINS_EXECUTION_POOL). Default: 10."
                    maxPendingCalls:
                      type: integer
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 2147483647
                      description: "How many answers a gateway process waits for from one plugin. One
                        more is a plugin error (PLUGINS_MAX_PENDING_CALLS).
                        Default: 2048."
                    maxPayloadBytes:
                      type: integer
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 2147483647
                      description: "The largest payload that plugins are asked about. A larger one is
                        refused, whatever onError says
                        (PLUGINS_MAX_PAYLOAD_BYTES). Default: 16777216."
                    disableRecoverySeconds:
                      type: number
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 3600
                      description: "How long onError: disable skips a plugin before it is tried again
                        (PLUGINS_DISABLE_RECOVERY). Default: 30."
                    maxToolRetries:
                      type: integer
                      minimum: 0
                      maximum: 10
                      description: "How often plugins may have one tool call repeated
                        (MAX_TOOL_RETRIES). Default: 3."
                    maxRetryDelaySeconds:
                      type: number
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 3600
                      description: "The longest wait before a retry, whatever a plugin asks for
                        (PLUGINS_MAX_RETRY_DELAY). Default: 30."
                    canOverrideAuthHeaders:
                      type: boolean
                      description: "Lets http_pre_request plugins replace the caller's credential
                        headers (PLUGINS_CAN_OVERRIDE_AUTH_HEADERS). Default:
                        false."
                    canOverrideRbac:
                      type: boolean
                      description: "Lets http_auth_check_permission plugins grant what the access
                        rules deny (PLUGINS_CAN_OVERRIDE_RBAC). Default: false."
                    connectTimeoutSeconds:
                      type: number
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 3600
                      description: "How long connecting to a plugin server may take
                        (PLUGINS_HTTPX_CONNECT_TIMEOUT). Default: 5."
                    maxConnections:
                      type: integer
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 2147483647
                      description: "The most HTTP connections to one plugin server
                        (PLUGINS_HTTPX_MAX_CONNECTIONS). Default: 200."
                    keepAliveSeconds:
                      type: number
                      minimum: 0
                      exclusiveMinimum: true
                      maximum: 3600
                      description: "How long an idle HTTP connection to a plugin server is kept
                        (PLUGINS_HTTPX_KEEPALIVE_EXPIRY). Default: 4."
                    logLevel:
                      type: string
                      enum:
                        - debug
                        - info
                        - warn
                        - error
                        - silent
                      description: "The least severe plugin message that is logged
                        (PLUGINS_LOG_LEVEL). Default: the gateway's."
                  description: Settings of the hook pipeline. A field that is set wins over its
                    environment variable.
                tenancy:
                  type: object
                  properties:
                    enabled:
                      description: "False refuses every Tenant. Default: true."
                      type: boolean
                    required:
                      description: "Refuses a call that has no tenant. Default: false."
                      type: boolean
                    header:
                      description: "The header that selects among the tenants which the caller holds.
                        Naming another is refused. Default: X-Tenant-ID."
                      type: string
                      maxLength: 128
                      pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                  description: How a call is given its tenant.
                limits:
                  type: object
                  properties:
                    maxBodyBytes:
                      description: "The largest request body. A larger one gets 413. Default: 8388608
                        (8 MiB)."
                      type: integer
                      minimum: 1024
                      maximum: 268435456
                    maxCallsInFlight:
                      description: "How many requests a replica serves at once. One more gets 503.
                        Default: 2048."
                      type: integer
                      minimum: 1
                      maximum: 1000000
                    maxOpenStreams:
                      description: "How many notification streams a replica keeps open. Default:
                        8192."
                      type: integer
                      minimum: 1
                      maximum: 1000000
                    tenantSharePercent:
                      description: "How much of maxCallsInFlight and of maxOpenStreams one tenant may
                        take. Default: 50."
                      type: integer
                      minimum: 1
                      maximum: 100
                  description: What one replica takes on.
                tracing:
                  type: object
                  properties:
                    endpoint:
                      description: The OTLP/HTTP collector, to which /v1/traces is added
                        (OTEL_EXPORTER_OTLP_ENDPOINT).
                      type: string
                      maxLength: 2048
                      pattern: ^(http|https):\/\/
                    protocol:
                      description: "How spans are encoded (OTEL_EXPORTER_OTLP_PROTOCOL). Default:
                        http/protobuf."
                      type: string
                      enum:
                        - http/protobuf
                        - http/json
                    headers:
                      description: Headers for the collector (OTEL_EXPORTER_OTLP_HEADERS).
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 128
                            pattern: ^[-!#$%&'*+.^_`|~0-9A-Za-z]+$
                            description: The name of the header.
                          valueFrom:
                            type: object
                            properties:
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
                              - secretKeyRef
                            description: Where its value is kept.
                        required:
                          - name
                          - valueFrom
                      x-kubernetes-list-type: map
                      x-kubernetes-list-map-keys:
                        - name
                    serviceName:
                      description: "The service.name of the spans (OTEL_SERVICE_NAME). Default:
                        hookgate."
                      type: string
                      minLength: 1
                      maxLength: 253
                    samplePercent:
                      description: "How many new traces are recorded. A caller's own choice is
                        followed. Default: 100."
                      type: number
                      minimum: 0
                      maximum: 100
                  description: OpenTelemetry spans. A field that is set wins over its environment
                    variable.
                redis:
                  description: The Redis in which replicas share state.
                  type: object
                  properties:
                    urlFrom:
                      type: object
                      properties:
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
                        - secretKeyRef
                      description: Where the redis:// or rediss:// URL is kept.
                  required:
                    - urlFrom
                database:
                  description: The PostgreSQL database in which each Tenant gets a schema and a
                    login.
                  type: object
                  properties:
                    urlFrom:
                      type: object
                      properties:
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
                        - secretKeyRef
                      description: Where the administrator's postgres:// URL is kept. Only Jobs get
                        it.
                    installation:
                      description: "Keeps the schemas of clusters that share a database apart.
                        Default: hookgate."
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                  required:
                    - urlFrom
                certificates:
                  type: object
                  properties:
                    issuerRef:
                      description: "Your own cert-manager issuer. Default: a CA of the Gateway's own."
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                          description: The name of the issuer. An Issuer must be in the Gateway's
                            namespace.
                        kind:
                          description: "Its kind. Default: Issuer."
                          type: string
                          enum:
                            - Issuer
                            - ClusterIssuer
                      required:
                        - name
                    caFrom:
                      description: The PEM certificate of the issuer's CA, for an issuer that does not
                        hand it out.
                      type: object
                      properties:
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
                        - secretKeyRef
                    caGeneration:
                      description: "Raise this to rotate the Gateway's own CA. Default: 1."
                      type: integer
                      minimum: 1
                      maximum: 9999
                    durationHours:
                      description: "How long a leaf certificate lasts. It is renewed with a third
                        left. Default: 2160."
                      type: integer
                      minimum: 1
                      maximum: 8760
                  x-kubernetes-validations:
                    - rule: "!has(self.issuerRef) || !has(self.caGeneration)"
                      message: caGeneration rotates the Gateway's own CA, which issuerRef replaces.
                        Remove one of the two.
                  description: The certificates for mTLS between the gateway and workload Plugins.
                wellKnown:
                  type: object
                  properties:
                    enabled:
                      description: "False answers 404 for every file (WELL_KNOWN_ENABLED). Default:
                        true."
                      type: boolean
                    robotsTxt:
                      description: "The text of /robots.txt (WELL_KNOWN_ROBOTS_TXT). Default: no
                        crawler may enter."
                      type: string
                      maxLength: 65536
                    securityTxt:
                      description: The text of security.txt (WELL_KNOWN_SECURITY_TXT). It needs a
                        Contact line. Without an Expires line, one is added and
                        kept fresh.
                      type: string
                      maxLength: 65536
                    customFiles:
                      description: More files, by name (WELL_KNOWN_CUSTOM_FILES). change-password
                        holds a URL to redirect to.
                      type: object
                      additionalProperties:
                        type: string
                        maxLength: 65536
                      maxProperties: 64
                    cacheMaxAge:
                      description: "How many seconds a file may be cached (WELL_KNOWN_CACHE_MAX_AGE).
                        Default: 3600."
                      type: integer
                      minimum: 0
                      maximum: 2147483647
                    domain:
                      description: What {{DOMAIN}} stands for in these files.
                      type: string
                      maxLength: 253
                      pattern: ^[A-Za-z0-9][-A-Za-z0-9.:]*$
                    contactEmail:
                      description: What {{CONTACT_EMAIL}} stands for in these files.
                      type: string
                      maxLength: 253
                      pattern: ^[^\s@:]+@[^\s@]+$
                  description: The files under /.well-known/. A field that is set wins over its
                    environment variable.
                allowedNamespaces:
                  description: Other namespaces whose resources may name this Gateway.
                  maxItems: 1024
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
                        description: The namespace.
                      kinds:
                        minItems: 1
                        maxItems: 2
                        type: array
                        items:
                          type: string
                          enum:
                            - Plugin
                            - Tenant
                        description: The kinds of resource that it may bring.
                      tenantIds:
                        description: The tenants that its Tenants may be, and that its Plugins may
                          serve.
                        maxItems: 1024
                        type: array
                        items:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      baselinePlugins:
                        description: "Lets its Plugins run without a tenantRef, and so see everyone's
                          calls. Default: false."
                        type: boolean
                      serviceAccounts:
                        description: Its service accounts that its workloads may run as.
                        maxItems: 64
                        type: array
                        items:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    required:
                      - name
                      - kinds
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                allowedServiceAccounts:
                  description: The service accounts that workload Plugins in this Gateway's
                    namespace may run as.
                  maxItems: 64
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                env:
                  description: Environment variables of the main process.
                  maxItems: 128
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 253
                        pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                        description: The name of the variable.
                      value:
                        description: Its value.
                        type: string
                        maxLength: 16384
                      valueFrom:
                        description: Where its value is kept. A new value rolls the pods.
                        type: object
                        properties:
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
                          - secretKeyRef
                    required:
                      - name
                    x-kubernetes-validations:
                      - rule: "[has(self.value), has(self.valueFrom)].exists_one(set, set)"
                        message: Set exactly one of value, valueFrom.
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                resources:
                  description: The compute resources of the main container.
                  type: object
                  properties:
                    requests:
                      description: What the container is sure to get, such as cpu and memory.
                      type: object
                      additionalProperties:
                        x-kubernetes-int-or-string: true
                    limits:
                      description: The most that the container may use.
                      type: object
                      additionalProperties:
                        x-kubernetes-int-or-string: true
                imagePullSecrets:
                  description: Secrets with which to pull the images.
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                        description: The name of the Secret.
                    required:
                      - name
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - name
                nodeSelector:
                  description: Labels that a node must have.
                  type: object
                  additionalProperties:
                    type: string
                    maxLength: 63
                affinity:
                  description: As in a pod's spec.
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                tolerations:
                  description: As in a pod's spec.
                  maxItems: 32
                  type: array
                  items:
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                topologySpreadConstraints:
                  description: As in a pod's spec.
                  maxItems: 8
                  type: array
                  items:
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                priorityClassName:
                  description: As in a pod's spec.
                  type: string
                  maxLength: 253
                  pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
              required:
                - auth
              description: The wanted state of the gateway.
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
                url:
                  description: The MCP endpoint, inside the cluster.
                  type: string
                revision:
                  description: The revision of the config that is published.
                  type: string
                servingReplicas:
                  description: How many replicas take calls.
                  type: integer
                plugins:
                  description: How many Plugins are in the chain.
                  type: integer
                tenants:
                  description: How many Tenants are in the config.
                  type: integer
                replicas:
                  description: The serving replicas.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        description: The name of the pod.
                      revision:
                        description: The revision that it has loaded.
                        type: string
                    required:
                      - name
                upstreams:
                  description: The health of each upstream.
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        description: The name of the upstream.
                      state:
                        type: string
                        description: "ok, connecting or unreachable: the worst that any replica sees."
                      tools:
                        type: integer
                        description: How many tools it offers.
                      message:
                        description: Why it cannot be reached.
                        type: string
                    required:
                      - name
                      - state
                      - tools
                certificateExpiry:
                  description: When the gateway's client certificate expires.
                  type: string
              description: What the operator last saw.
              default:
                observedGeneration: -1

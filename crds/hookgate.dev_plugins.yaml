apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: plugins.hookgate.dev
  annotations:
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: hookgate.dev
  scope: Namespaced
  names:
    kind: Plugin
    plural: plugins
    singular: plugin
    shortNames:
      - hplugin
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
        - name: Type
          type: string
          jsonPath: .status.type
        - name: Mode
          type: string
          jsonPath: .status.mode
        - name: Hooks
          type: string
          jsonPath: .status.hooks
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
          description: A guardrail in a Gateway's chain.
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
                tenantRef:
                  description: "Runs the plugin for one tenant alone, outside the baseline: before
                    it and after it."
                  type: object
                  properties:
                    name:
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      description: The tenant's id.
                  required:
                    - name
                builtin:
                  description: The name of a built-in plugin, such as pii_filter.
                  type: string
                  minLength: 1
                  maxLength: 253
                workload:
                  type: object
                  properties:
                    image:
                      type: string
                      maxLength: 512
                      pattern: ^\S+$
                      description: "The image of the plugin server. It may not run as root: see
                        runAsUser."
                    protocol:
                      description: "What the server speaks. Default: mcp."
                      type: string
                      enum:
                        - mcp
                        - grpc
                    tls:
                      description: "sidecar: the server speaks plain text on localhost, and a sidecar
                        ends mTLS. native: the server does mTLS itself. Default:
                        sidecar."
                      type: string
                      enum:
                        - sidecar
                        - native
                    port:
                      description: "The port that the server listens on. Default: 8000 for mcp, 50051
                        for grpc."
                      type: integer
                      minimum: 1024
                      maximum: 64535
                    pluginName:
                      description: "The plugin's name on its server. Default: this resource's name."
                      type: string
                      minLength: 1
                      maxLength: 253
                    kind:
                      description: For a CPEX server, the plugin's class. The server then gets a
                        generated config file.
                      type: string
                      maxLength: 253
                      pattern: ^[A-Za-z_][A-Za-z0-9_.]*$
                    replicas:
                      description: "How many pods to run. Default: 1."
                      type: integer
                      minimum: 1
                      maximum: 1000
                    command:
                      description: Replaces the image's entry point.
                      minItems: 1
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        maxLength: 4096
                    args:
                      description: Replaces the image's arguments.
                      minItems: 1
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        maxLength: 4096
                    runAsUser:
                      description: The user to run as, for an image that names none by number.
                      type: integer
                      minimum: 1
                      maximum: 2147483647
                    startupProbe:
                      description: As in a container's spec. Behind the sidecar, use exec.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    readinessProbe:
                      description: As in a container's spec. Behind the sidecar, use exec.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    livenessProbe:
                      description: As in a container's spec. Behind the sidecar, use exec.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    serviceAccountName:
                      description: "A service account that the Gateway's owner has listed. Default:
                        the pods get no token."
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    localCommand:
                      description: What `hookgate run` starts in place of the image, in the manifest's
                        folder.
                      minItems: 1
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        maxLength: 4096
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
                    - image
                  description: A plugin server that the operator runs, with mTLS and a
                    NetworkPolicy.
                external:
                  type: object
                  properties:
                    pluginName:
                      description: "The plugin's name on its server. Default: this resource's name."
                      type: string
                      minLength: 1
                      maxLength: 253
                    mcp:
                      type: object
                      properties:
                        url:
                          description: The server's MCP endpoint. ws:// and wss:// mean WebSocket.
                          type: string
                          maxLength: 2048
                          pattern: ^(http|https|ws|wss):\/\/
                        transport:
                          description: "What an http:// or https:// URL speaks. Default: streamableHttp."
                          type: string
                          enum:
                            - streamableHttp
                            - sse
                        socketPath:
                          description: Reaches the URL through this Unix socket, not the URL's host.
                          type: string
                          maxLength: 107
                          pattern: ^\/
                        bearerTokenFrom:
                          description: A token to send to the server as a bearer token.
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
                        tls:
                          type: object
                          properties:
                            caFrom:
                              description: PEM certificates to trust, in place of the system roots.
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
                            certFrom:
                              description: The PEM client certificate, for mTLS.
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
                            keyFrom:
                              description: The PEM key of the client certificate.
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
                            keyPasswordFrom:
                              description: The password of an encrypted key.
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
                            checkHostname:
                              description: "False accepts a trusted certificate that was issued for another
                                name. Default: true."
                              type: boolean
                          x-kubernetes-validations:
                            - rule: has(self.certFrom) == has(self.keyFrom)
                              message: Set certFrom and keyFrom together.
                          description: How to verify the server, and the certificate to present to it.
                        command:
                          description: A program and its arguments, to start and speak to over stdio. Not
                            on a cluster.
                          minItems: 1
                          maxItems: 64
                          type: array
                          items:
                            type: string
                            maxLength: 4096
                        python:
                          type: object
                          properties:
                            className:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: The CPEX plugin class, such as guard.plugin.Guard.
                            hooks:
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
                              description: The hooks that the class handles.
                            requirementsFile:
                              description: What pip installs beside cpex, relative to cwd.
                              type: string
                              minLength: 1
                              maxLength: 1024
                            paths:
                              description: "The folders to import the class from, relative to cwd. Default:
                                cwd."
                              maxItems: 32
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 1024
                            config:
                              description: The class's own settings.
                              type: object
                              x-kubernetes-preserve-unknown-fields: true
                          required:
                            - className
                            - hooks
                          description: A CPEX plugin class to run over stdio in a cached virtual
                            environment. Not on a cluster.
                        env:
                          description: Variables for the process. It gets PATH, HOME and the locale, and
                            no others of the gateway's.
                          maxItems: 128
                          type: array
                          items:
                            type: object
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[^=]+$
                                description: The name of the variable.
                              value:
                                description: Its value.
                                type: string
                                maxLength: 32768
                              valueFrom:
                                description: Its value, from a Secret.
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
                        cwd:
                          description: "The process's working folder. Default: the gateway's."
                          type: string
                          minLength: 1
                          maxLength: 1024
                      x-kubernetes-validations:
                        - rule: "[has(self.url), has(self.command), has(self.python)].exists_one(set,
                            set)"
                          message: Set exactly one of url, command, python.
                        - rule: "!has(self.tls) || has(self.url) && (self.url.startsWith('https:') ||
                            self.url.startsWith('wss:'))"
                          message: tls needs a url that starts with https:// or wss://.
                        - rule: "!has(self.transport) || has(self.url) && self.url.startsWith('http')"
                          message: transport needs a url that starts with http:// or https://.
                        - rule: "!has(self.socketPath) || has(self.url) && self.url.startsWith('http:')"
                          message: socketPath needs a url that starts with http://, such as
                            http://localhost/mcp.
                        - rule: "!has(self.bearerTokenFrom) || has(self.url)"
                          message: bearerTokenFrom needs a url. Give a process its secrets in env.
                        - rule: "!has(self.url) || !has(self.env) && !has(self.cwd)"
                          message: env and cwd are for a command or python. Remove them, or the url.
                      description: A plugin server that speaks MCP.
                    grpc:
                      type: object
                      properties:
                        target:
                          description: The server's host:port.
                          type: string
                          maxLength: 260
                          pattern: ^([-_.A-Za-z0-9]+|\[[0-9A-Fa-f:.]+\]):[0-9]{1,5}$
                        socketPath:
                          description: The server's Unix socket.
                          type: string
                          maxLength: 107
                          pattern: ^\/
                        bearerTokenFrom:
                          description: A token to send to the server as a bearer token.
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
                        tls:
                          description: "Switches TLS on; {} trusts the system roots. Default: plain text."
                          type: object
                          properties:
                            caFrom:
                              description: PEM certificates to trust, in place of the system roots.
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
                            certFrom:
                              description: The PEM client certificate, for mTLS.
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
                            keyFrom:
                              description: The PEM key of the client certificate.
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
                            keyPasswordFrom:
                              description: The password of an encrypted key.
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
                            checkHostname:
                              description: "False accepts a trusted certificate that was issued for another
                                name. Default: true."
                              type: boolean
                          x-kubernetes-validations:
                            - rule: has(self.certFrom) == has(self.keyFrom)
                              message: Set certFrom and keyFrom together.
                      x-kubernetes-validations:
                        - rule: "[has(self.target), has(self.socketPath)].exists_one(set, set)"
                          message: Set exactly one of target, socketPath.
                        - rule: "!has(self.tls) || has(self.target)"
                          message: tls needs a target. A Unix socket is protected by its file mode.
                      description: A plugin server that speaks CPEX's gRPC service.
                    unixSocket:
                      description: A plugin server that speaks CPEX's length-prefixed protocol on a
                        Unix socket.
                      type: object
                      properties:
                        path:
                          type: string
                          maxLength: 107
                          pattern: ^\/
                          description: The server's socket.
                      required:
                        - path
                  x-kubernetes-validations:
                    - rule: "[has(self.mcp), has(self.grpc), has(self.unixSocket)].exists_one(set,
                        set)"
                      message: Set exactly one of mcp, grpc, unixSocket.
                  description: A plugin server that someone else runs.
                hooks:
                  description: "The hooks to run on. Default: all that a built-in has, or those in
                    an external server's entry."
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
                  description: "The phase to run in. sequential can block and edit, transform can
                    edit, concurrent can block, and audit and fire_and_forget
                    only observe. enforce, enforce_ignore_error and permissive
                    are older names. Default: sequential."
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
                  description: "The order within the phase: lower runs first, and ties go by name.
                    Default: 100."
                  type: integer
                  minimum: -2147483648
                  maximum: 2147483647
                onError:
                  description: "What an error or timeout of the plugin means: fail refuses the
                    call, ignore lets it go on, and disable also skips the
                    plugin until it recovers. Default: fail."
                  type: string
                  enum:
                    - fail
                    - ignore
                    - disable
                conditions:
                  description: "The plugin runs when every field of any one entry matches.
                    Default: always."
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
                timeoutSeconds:
                  description: "How long one hook call may take. Default: the Gateway's
                    pipeline.pluginTimeoutSeconds."
                  type: number
                  minimum: 0
                  exclusiveMinimum: true
                  maximum: 3600
                maxContentSize:
                  description: The largest payload, in bytes, that this plugin is given. A larger
                    one is a plugin error.
                  type: integer
                  minimum: 0
                  exclusiveMinimum: true
                  maximum: 2147483647
                capabilities:
                  description: Which extensions of a call (identity, headers, labels) the plugin
                    may read and write.
                  maxItems: 12
                  type: array
                  items:
                    type: string
                    enum:
                      - read_agent
                      - read_subject
                      - read_roles
                      - read_teams
                      - read_claims
                      - read_permissions
                      - read_headers
                      - write_headers
                      - read_labels
                      - append_labels
                      - read_delegation
                      - append_delegation
                chainOnly:
                  description: "Runs the plugin only where a REST tool's plugin chain names it.
                    Default: false."
                  type: boolean
                config:
                  description: The plugin's own settings.
                  type: object
                  x-kubernetes-preserve-unknown-fields: true
                configFrom:
                  description: Settings whose values are kept in Secrets.
                  maxItems: 32
                  type: array
                  items:
                    type: object
                    properties:
                      key:
                        type: string
                        minLength: 1
                        maxLength: 253
                        description: The key of config to set.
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
                      - key
                      - secretKeyRef
                tenantOverridable:
                  description: "The fields that a Tenant may override, such as
                    config.default_mask_strategy. Default: none."
                  maxItems: 64
                  type: array
                  items:
                    type: string
                    maxLength: 253
                    pattern: ^(hooks|mode|priority|onError|conditions|config(\.[^.]+)*)$
              required:
                - gatewayRef
              x-kubernetes-validations:
                - rule: "[has(self.builtin), has(self.workload),
                    has(self.external)].exists_one(set, set)"
                  message: Set exactly one of builtin, workload, external.
              description: The wanted state of the plugin.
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
                type:
                  description: The name of the built-in, or workload, or external.
                  type: string
                mode:
                  description: The mode in force, after defaults and the server's own entry.
                  type: string
                hooks:
                  description: The hooks in force, after defaults and the server's own entry.
                  type: array
                  items:
                    type: string
                certificateExpiry:
                  description: When the workload's certificate expires.
                  type: string
              description: What the operator last saw.
              default:
                observedGeneration: -1

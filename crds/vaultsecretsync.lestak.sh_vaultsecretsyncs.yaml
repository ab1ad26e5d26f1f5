# Generated from the schemas by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: vaultsecretsyncs.vaultsecretsync.lestak.sh
spec:
  group: vaultsecretsync.lestak.sh
  names:
    kind: VaultSecretSync
    listKind: VaultSecretSyncList
    plural: vaultsecretsyncs
    singular: vaultsecretsync
    shortNames:
      - vss
  scope: Namespaced
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Status
          type: string
          jsonPath: .status.status
        - name: SyncDestinations
          type: integer
          jsonPath: .status.syncDestinations
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
        - name: Reason
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].reason
        - name: Last Sync
          type: date
          jsonPath: .status.lastSyncTime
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
          description: Keeps copies of Vault secrets current in other stores.
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              type: object
              required:
                - source
                - dest
              description: What to sync, and where.
              properties:
                source:
                  type: object
                  required:
                    - path
                  description: The Vault and path to read.
                  properties:
                    address:
                      description: "The Vault's address. Default: VAULT_ADDR."
                      type: string
                      maxLength: 8192
                      pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                    path:
                      type: string
                      minLength: 1
                      maxLength: 2048
                      description: mount/key, or a regex that is anchored at both ends and reaches into folders.
                    namespace:
                      description: The Vault namespace.
                      type: string
                      maxLength: 1024
                    loginNamespace:
                      description: "The Vault namespace to log in at, or root. Default: namespace."
                      type: string
                      maxLength: 1024
                    cidr:
                      description: "For a source: the address ranges that its audit entries come from, separated by commas."
                      type: string
                      maxLength: 2048
                    authMethod:
                      description: "Where the Kubernetes login method is mounted. Default: kubernetes."
                      type: string
                      maxLength: 253
                    role:
                      description: Log in as this role with the service's own service account.
                      type: string
                      maxLength: 253
                    ttl:
                      description: How much longer to ask for when the token is renewed.
                      type: string
                      maxLength: 64
                      pattern: ^$|^([0-9]+|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$
                    token:
                      description: A reference to an environment variable that holds a token, such as {{VAULT_TOKEN_A}}.
                      type: string
                      maxLength: 4096
                    merge:
                      description: "For a destination: change only the source's keys, and keep the others. Default: false."
                      type: boolean
                    customMetadata:
                      description: "For a destination on KV v2: copy the source's custom metadata too. Default: false."
                      type: boolean
                    auth:
                      description: Log in with a credential of the manifest's own, or the service's cloud identity.
                      type: object
                      x-kubernetes-validations:
                        - rule: "[has(self.approle), has(self.token), has(self.jwt), has(self.cert), has(self.kubernetes), has(self.aws), has(self.gcp), has(self.azure)].filter(given, given).size() == 1"
                          message: must have one of approle, token, jwt, cert, kubernetes, aws, gcp and azure
                      properties:
                        approle:
                          description: Log in with AppRole.
                          type: object
                          required:
                            - secretRef
                          properties:
                            secretRef:
                              type: object
                              required:
                                - name
                              description: The Secret that holds the role ID and secret ID.
                              properties:
                                name:
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  description: Its name.
                                namespace:
                                  description: "Its namespace. Default: the manifest's."
                                  type: string
                                  maxLength: 63
                            appRolePath:
                              description: "Where the method is mounted. Default: approle."
                              type: string
                              maxLength: 253
                            roleIDKey:
                              description: "The key of the role ID. Default: role-id."
                              type: string
                              maxLength: 253
                            secretIDKey:
                              description: "The key of the secret ID. Default: secret-id."
                              type: string
                              maxLength: 253
                        token:
                          description: Use a token from a Secret or a file.
                          type: object
                          properties:
                            secretRef:
                              type: object
                              required:
                                - name
                              description: The Secret that holds the token.
                              properties:
                                name:
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  description: Its name.
                                namespace:
                                  description: "Its namespace. Default: the manifest's."
                                  type: string
                                  maxLength: 63
                            tokenKey:
                              description: "The key of the token. Default: token."
                              type: string
                              maxLength: 253
                            file:
                              description: A file that holds the token, such as Vault Agent's sink, instead of a Secret.
                              type: string
                              maxLength: 2048
                        jwt:
                          description: Log in with a JWT.
                          type: object
                          properties:
                            secretRef:
                              type: object
                              required:
                                - name
                              description: The Secret that holds the JWT.
                              properties:
                                name:
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  description: Its name.
                                namespace:
                                  description: "Its namespace. Default: the manifest's."
                                  type: string
                                  maxLength: 63
                            jwtKey:
                              description: "The key of the JWT. Default: jwt."
                              type: string
                              maxLength: 253
                            file:
                              description: A file that holds the JWT, instead of a Secret.
                              type: string
                              maxLength: 2048
                            role:
                              description: "The role. Default: the method's default role."
                              type: string
                              maxLength: 253
                            path:
                              description: "Where the method is mounted. Default: jwt."
                              type: string
                              maxLength: 253
                        cert:
                          description: Log in with a client certificate.
                          type: object
                          properties:
                            secretRef:
                              type: object
                              required:
                                - name
                              description: "The Secret that holds tls.crt and tls.key. Default: the certificate under tls."
                              properties:
                                name:
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  description: Its name.
                                namespace:
                                  description: "Its namespace. Default: the manifest's."
                                  type: string
                                  maxLength: 63
                            name:
                              description: "The certificate role. Default: any that matches."
                              type: string
                              maxLength: 253
                            path:
                              description: "Where the method is mounted. Default: cert."
                              type: string
                              maxLength: 253
                        kubernetes:
                          description: Log in as a service account of the manifest's namespace.
                          type: object
                          required:
                            - serviceAccount
                            - role
                          properties:
                            serviceAccount:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              description: A service account in the manifest's own namespace.
                            role:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: The role.
                            path:
                              description: "Where the method is mounted. Default: kubernetes."
                              type: string
                              maxLength: 253
                            audiences:
                              description: "The token's audiences. Default: the API server's."
                              maxItems: 16
                              type: array
                              items:
                                type: string
                                minLength: 1
                                maxLength: 253
                        aws:
                          description: Log in with the service's AWS identity.
                          type: object
                          required:
                            - role
                          properties:
                            role:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: The role.
                            path:
                              description: "Where the method is mounted. Default: aws."
                              type: string
                              maxLength: 253
                            region:
                              description: "The mount's sts_region. Default: the global STS endpoint."
                              type: string
                              maxLength: 32
                              pattern: ^$|^[a-z]+(-[a-z]+)+-[0-9]+$
                            serverId:
                              description: The mount's iam_server_id_header_value.
                              type: string
                              maxLength: 253
                              pattern: ^[!-~]*$
                        gcp:
                          description: Log in with the service's Google identity.
                          type: object
                          required:
                            - role
                          properties:
                            role:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: The role.
                            path:
                              description: "Where the method is mounted. Default: gcp."
                              type: string
                              maxLength: 253
                            type:
                              description: "The role's type. Default: iam."
                              type: string
                              enum:
                                - iam
                                - gce
                            serviceAccountEmail:
                              description: "For iam: the service account to sign as. Default: the service's own."
                              type: string
                              maxLength: 254
                              pattern: ^[a-z0-9-]+@[a-z0-9.-]+\.gserviceaccount\.com$
                        azure:
                          description: Log in with the service's Azure identity.
                          type: object
                          required:
                            - role
                          properties:
                            role:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: The role.
                            path:
                              description: "Where the method is mounted. Default: azure."
                              type: string
                              maxLength: 253
                            resource:
                              description: "The mount's resource. Default: https://management.azure.com/."
                              type: string
                              maxLength: 512
                            subscriptionId:
                              description: The service's subscription, for a role that is bound by it.
                              type: string
                              maxLength: 1024
                            resourceGroupName:
                              description: The service's resource group, for a role that is bound by it.
                              type: string
                              maxLength: 1024
                            vmName:
                              description: The service's virtual machine, for a role that is bound by it.
                              type: string
                              maxLength: 1024
                            vmssName:
                              description: The service's scale set, for a role that is bound by it.
                              type: string
                              maxLength: 1024
                            resourceId:
                              description: The service's resource ID, for a role that is bound by it.
                              type: string
                              maxLength: 1024
                    tls:
                      description: How to make the TLS connection.
                      type: object
                      properties:
                        ca:
                          description: "The certificate authority to trust: a file, PEM text, or that in base64."
                          type: string
                          maxLength: 65536
                        caRef:
                          description: The Secret or ConfigMap that holds the authority, instead of ca.
                          type: object
                          required:
                            - name
                          properties:
                            kind:
                              description: "Default: Secret."
                              type: string
                              enum:
                                - Secret
                                - ConfigMap
                            name:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: Its name.
                            namespace:
                              description: "Its namespace. Default: the manifest's."
                              type: string
                              maxLength: 63
                            key:
                              description: "The key. Default: ca.crt."
                              type: string
                              maxLength: 253
                        cert:
                          description: A file with a client certificate.
                          type: string
                          maxLength: 2048
                        key:
                          description: A file with its private key.
                          type: string
                          maxLength: 2048
                        secretRef:
                          type: object
                          required:
                            - name
                          description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                          properties:
                            name:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: Its name.
                            namespace:
                              description: "Its namespace. Default: the manifest's."
                              type: string
                              maxLength: 63
                        serverName:
                          description: The name to expect in the server's certificate.
                          type: string
                          maxLength: 253
                        insecureSkipVerify:
                          description: Do not check the server's certificate.
                          type: boolean
                filters:
                  description: Narrow the source paths. Exclude wins, and both kinds must pass.
                  type: object
                  properties:
                    regex:
                      description: Filters by regular expression.
                      type: object
                      properties:
                        include:
                          description: If any are given, the source path must match one of these unanchored regexes.
                          maxItems: 10000
                          type: array
                          items:
                            type: string
                            maxLength: 2048
                        exclude:
                          description: A source path that matches one of these unanchored regexes is left out.
                          maxItems: 10000
                          type: array
                          items:
                            type: string
                            maxLength: 2048
                    path:
                      description: Filters by exact path.
                      type: object
                      properties:
                        include:
                          description: If any are given, the source path must match one of these exact paths.
                          maxItems: 10000
                          type: array
                          items:
                            type: string
                            maxLength: 2048
                        exclude:
                          description: A source path that matches one of these exact paths is left out.
                          maxItems: 10000
                          type: array
                          items:
                            type: string
                            maxLength: 2048
                    paths:
                      description: The same as path.
                      type: object
                      properties:
                        include:
                          description: If any are given, the source path must match one of these exact paths.
                          maxItems: 10000
                          type: array
                          items:
                            type: string
                            maxLength: 2048
                        exclude:
                          description: A source path that matches one of these exact paths is left out.
                          maxItems: 10000
                          type: array
                          items:
                            type: string
                            maxLength: 2048
                transforms:
                  description: "Reshape each secret: exclude, include, rename, base64Decode, keyTemplate, then template."
                  type: object
                  properties:
                    exclude:
                      description: "Keys to drop: exact names, or unanchored regexes."
                      maxItems: 10000
                      type: array
                      items:
                        type: string
                        maxLength: 2048
                    include:
                      description: "If any are given, the only keys to keep: exact names, or unanchored regexes."
                      maxItems: 10000
                      type: array
                      items:
                        type: string
                        maxLength: 2048
                    rename:
                      description: Keys to rename.
                      maxItems: 10000
                      type: array
                      items:
                        type: object
                        required:
                          - from
                          - to
                        properties:
                          from:
                            type: string
                            minLength: 1
                            maxLength: 2048
                            description: The key at the source.
                          to:
                            type: string
                            minLength: 1
                            maxLength: 2048
                            description: Its name at the destinations.
                    base64Decode:
                      description: "Keys whose values are base64, to be decoded: exact names, or unanchored regexes."
                      maxItems: 10000
                      type: array
                      items:
                        type: string
                        maxLength: 2048
                    keyTemplate:
                      description: Renames every key. It sees the old name as .Key.
                      type: string
                      maxLength: 65536
                    output:
                      description: text sends the template's bytes unchanged. auto (default) reads a JSON object as keys.
                      type: string
                      enum:
                        - auto
                        - text
                    template:
                      description: "Prints the payload: a JSON object, or raw text for destinations that take it."
                      type: string
                      maxLength: 65536
                dryRun:
                  description: Read and plan, report what would be done, and write nothing.
                  type: boolean
                suspend:
                  description: Do nothing for now. Resuming catches up.
                  type: boolean
                syncDelete:
                  description: "Remove a copy when its source is deleted. Default: true."
                  type: boolean
                webhooks:
                  description: HTTP requests to send after a run.
                  maxItems: 32
                  type: array
                  items:
                    type: object
                    properties:
                      event:
                        description: "When to send it. Default: on both."
                        type: string
                        enum:
                          - success
                          - failure
                      url:
                        description: Where to send it.
                        type: string
                        maxLength: 8192
                        pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                      method:
                        description: "The HTTP method. Default: POST."
                        type: string
                        maxLength: 16
                        pattern: ^[A-Za-z]*$
                      headers:
                        description: Headers to send. Content-Type follows the body unless set.
                        type: object
                        additionalProperties:
                          type: string
                          maxLength: 16384
                      headerSecret:
                        description: A Secret, as name or namespace/name, whose keys are sent as headers.
                        type: string
                        maxLength: 512
                      tls:
                        description: How to make the TLS connection.
                        type: object
                        properties:
                          ca:
                            description: "The certificate authority to trust: a file, PEM text, or that in base64."
                            type: string
                            maxLength: 65536
                          caRef:
                            description: The Secret or ConfigMap that holds the authority, instead of ca.
                            type: object
                            required:
                              - name
                            properties:
                              kind:
                                description: "Default: Secret."
                                type: string
                                enum:
                                  - Secret
                                  - ConfigMap
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: Its name.
                              namespace:
                                description: "Its namespace. Default: the manifest's."
                                type: string
                                maxLength: 63
                              key:
                                description: "The key. Default: ca.crt."
                                type: string
                                maxLength: 253
                          cert:
                            description: A file with a client certificate.
                            type: string
                            maxLength: 2048
                          key:
                            description: A file with its private key.
                            type: string
                            maxLength: 2048
                          secretRef:
                            type: object
                            required:
                              - name
                            description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: Its name.
                              namespace:
                                description: "Its namespace. Default: the manifest's."
                                type: string
                                maxLength: 63
                          serverName:
                            description: The name to expect in the server's certificate.
                            type: string
                            maxLength: 253
                          insecureSkipVerify:
                            description: Do not check the server's certificate.
                            type: boolean
                      template:
                        description: "A template for the body. Default: the event, message and manifest as JSON."
                        type: string
                        maxLength: 65536
                notifications:
                  description: Webhooks, Slack messages and mail to send after a run.
                  maxItems: 32
                  type: array
                  items:
                    type: object
                    properties:
                      events:
                        description: "When to send it. Default: on both."
                        maxItems: 4
                        type: array
                        items:
                          type: string
                          enum:
                            - success
                            - failure
                      webhook:
                        description: An HTTP request.
                        type: object
                        properties:
                          events:
                            description: "When to send it. Default: on both."
                            maxItems: 4
                            type: array
                            items:
                              type: string
                              enum:
                                - success
                                - failure
                          url:
                            description: Where to send it.
                            type: string
                            maxLength: 8192
                            pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          method:
                            description: "The HTTP method. Default: POST."
                            type: string
                            maxLength: 16
                            pattern: ^[A-Za-z]*$
                          headers:
                            description: Headers to send. Content-Type follows the body unless set.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 16384
                          headerSecret:
                            description: A Secret, as name or namespace/name, whose keys are sent as headers.
                            type: string
                            maxLength: 512
                          tls:
                            description: How to make the TLS connection.
                            type: object
                            properties:
                              ca:
                                description: "The certificate authority to trust: a file, PEM text, or that in base64."
                                type: string
                                maxLength: 65536
                              caRef:
                                description: The Secret or ConfigMap that holds the authority, instead of ca.
                                type: object
                                required:
                                  - name
                                properties:
                                  kind:
                                    description: "Default: Secret."
                                    type: string
                                    enum:
                                      - Secret
                                      - ConfigMap
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                                  key:
                                    description: "The key. Default: ca.crt."
                                    type: string
                                    maxLength: 253
                              cert:
                                description: A file with a client certificate.
                                type: string
                                maxLength: 2048
                              key:
                                description: A file with its private key.
                                type: string
                                maxLength: 2048
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              serverName:
                                description: The name to expect in the server's certificate.
                                type: string
                                maxLength: 253
                              insecureSkipVerify:
                                description: Do not check the server's certificate.
                                type: boolean
                          body:
                            description: "A template for the body. Default: the event, message and manifest as JSON."
                            type: string
                            maxLength: 65536
                          excludeBody:
                            description: Send no body.
                            type: boolean
                      slack:
                        description: A Slack message.
                        type: object
                        properties:
                          events:
                            description: "When to send it. Default: on both."
                            maxItems: 4
                            type: array
                            items:
                              type: string
                              enum:
                                - success
                                - failure
                          url:
                            description: The incoming webhook.
                            type: string
                            maxLength: 8192
                            pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          urlSecret:
                            description: A Secret, as name or namespace/name, that holds the URL.
                            type: string
                            maxLength: 512
                          urlSecretKey:
                            description: "The key in that Secret. Default: url."
                            type: string
                            maxLength: 253
                          body:
                            description: A template for the message's text.
                            type: string
                            maxLength: 65536
                      email:
                        description: A mail.
                        type: object
                        properties:
                          events:
                            description: "When to send it. Default: on both."
                            maxItems: 4
                            type: array
                            items:
                              type: string
                              enum:
                                - success
                                - failure
                          to:
                            description: Recipients, separated by commas.
                            type: string
                            maxLength: 2048
                          from:
                            description: The sender.
                            type: string
                            maxLength: 2048
                          subject:
                            description: A template for the subject.
                            type: string
                            maxLength: 65536
                          body:
                            description: A template for the HTML body.
                            type: string
                            maxLength: 65536
                          host:
                            description: The SMTP server.
                            type: string
                            maxLength: 253
                          port:
                            description: "Its port. 465 is TLS; others use STARTTLS. Default: 587."
                            type: integer
                            minimum: 0
                            maximum: 65535
                          username:
                            description: The SMTP login.
                            type: string
                            maxLength: 2048
                          password:
                            description: Its password.
                            type: string
                            maxLength: 2048
                          insecureSkipVerify:
                            description: Do not check the server's certificate.
                            type: boolean
                          insecurePlainLogin:
                            description: Send the password even to a server that offers no TLS.
                            type: boolean
                          localName:
                            description: "The name to greet the server with. Default: this machine's full name, else the sender's domain."
                            type: string
                            maxLength: 253
                            pattern: ^[\w.:[\]-]*$
                notificationsTemplate:
                  description: "[namespace/]configmap/key, which holds a YAML list like notifications."
                  type: string
                  maxLength: 1024
                resyncInterval:
                  description: "Every target is checked once in this time. Default: the config's operator.resyncInterval."
                  type: string
                  maxLength: 64
                  pattern: ^$|^([0-9]+|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$
                conflictPolicy:
                  description: "For a target that exists and is not ours. Default: overwrite, but fail for a Kubernetes Secret."
                  type: string
                  enum:
                    - overwrite
                    - fail
                templateEngine:
                  description: "The language of all templates here. Default: go."
                  type: string
                  enum:
                    - go
                    - handlebars
                dest:
                  minItems: 1
                  maxItems: 64
                  type: array
                  description: Where the secrets go.
                  items:
                    type: object
                    x-kubernetes-validations:
                      - rule: has(self.vault) || has(self.aws) || has(self.ssm) || has(self.azure) || has(self.gcp) || has(self.github) || has(self.gitlab) || has(self.vercel) || has(self.http) || has(self.kubernetes) || has(self.driver) || has(self.address) || has(self.path)
                        message: must have one of vault, aws, ssm, azure, gcp, github, gitlab, vercel, http, kubernetes
                      - rule: has(self.driver) || !(has(self.vault) || has(self.aws) || has(self.ssm) || has(self.azure) || has(self.gcp) || has(self.github) || has(self.gitlab) || has(self.vercel) || has(self.http) || has(self.kubernetes)) || !(has(self.address) || has(self.path) || has(self.name) || has(self.url))
                        message: "a destination's fields belong inside its block: indent them"
                    properties:
                      name:
                        description: The secret's name. It may use captures such as $1.
                        type: string
                        maxLength: 512
                      namespace:
                        description: The Vault namespace.
                        type: string
                        maxLength: 1024
                      type:
                        description: "Its type. Default: Opaque."
                        type: string
                        maxLength: 253
                      labels:
                        description: Labels to set.
                        type: object
                        additionalProperties:
                          type: string
                          maxLength: 16384
                      annotations:
                        description: Annotations to set.
                        type: object
                        additionalProperties:
                          type: string
                          maxLength: 16384
                      rolloutRestartTargets:
                        description: Workloads in the Secret's namespace to restart when its data changes.
                        maxItems: 50
                        type: array
                        items:
                          type: object
                          required:
                            - kind
                            - name
                          properties:
                            kind:
                              type: string
                              enum:
                                - Deployment
                                - StatefulSet
                                - DaemonSet
                              description: The workload's kind.
                            name:
                              type: string
                              minLength: 1
                              maxLength: 253
                              description: Its name.
                      url:
                        description: Where to send the secret. Captures such as $1 are escaped.
                        type: string
                        maxLength: 8192
                        pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                      method:
                        description: "The HTTP method. Default: POST."
                        type: string
                        maxLength: 16
                        pattern: ^[A-Za-z]*$
                      headers:
                        description: Headers to send. Content-Type follows the body unless set.
                        type: object
                        additionalProperties:
                          type: string
                          maxLength: 16384
                      headerSecret:
                        description: A Secret, as name or namespace/name, whose keys are sent as headers.
                        type: string
                        maxLength: 512
                      tls:
                        description: How to make the TLS connection.
                        type: object
                        properties:
                          ca:
                            description: "The certificate authority to trust: a file, PEM text, or that in base64."
                            type: string
                            maxLength: 65536
                          caRef:
                            description: The Secret or ConfigMap that holds the authority, instead of ca.
                            type: object
                            required:
                              - name
                            properties:
                              kind:
                                description: "Default: Secret."
                                type: string
                                enum:
                                  - Secret
                                  - ConfigMap
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: Its name.
                              namespace:
                                description: "Its namespace. Default: the manifest's."
                                type: string
                                maxLength: 63
                              key:
                                description: "The key. Default: ca.crt."
                                type: string
                                maxLength: 253
                          cert:
                            description: A file with a client certificate.
                            type: string
                            maxLength: 2048
                          key:
                            description: A file with its private key.
                            type: string
                            maxLength: 2048
                          secretRef:
                            type: object
                            required:
                              - name
                            description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: Its name.
                              namespace:
                                description: "Its namespace. Default: the manifest's."
                                type: string
                                maxLength: 63
                          serverName:
                            description: The name to expect in the server's certificate.
                            type: string
                            maxLength: 253
                          insecureSkipVerify:
                            description: Do not check the server's certificate.
                            type: boolean
                      template:
                        description: "The body. Default: the secret as JSON."
                        type: string
                        maxLength: 65536
                      successCodes:
                        description: "The statuses that mean success. Default: any 2xx."
                        maxItems: 100
                        type: array
                        items:
                          type: integer
                          minimum: 100
                          maximum: 599
                      project:
                        description: The GCP project.
                        type: string
                        maxLength: 100
                        pattern: ^[a-z0-9:.-]*$
                      teamId:
                        description: The team that owns it.
                        type: string
                        maxLength: 100
                      targets:
                        description: "The environments that get the variables. Default: production."
                        minItems: 1
                        maxItems: 3
                        type: array
                        items:
                          type: string
                          enum:
                            - production
                            - preview
                            - development
                      baseUrl:
                        description: "For Enterprise Server: https://HOST/api/v3."
                        type: string
                        maxLength: 8192
                        pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                      token:
                        description: A reference to an environment variable that holds a token, such as {{VAULT_TOKEN_A}}.
                        type: string
                        maxLength: 4096
                      tokenRef:
                        description: The Secret that holds the token, instead of token.
                        type: object
                        required:
                          - name
                        properties:
                          name:
                            type: string
                            minLength: 1
                            maxLength: 253
                            description: Its name.
                          namespace:
                            description: "Its namespace. Default: the manifest's."
                            type: string
                            maxLength: 63
                          key:
                            description: "The key. Default: token."
                            type: string
                            maxLength: 253
                      group:
                        description: The same for a group, instead of project.
                        type: string
                        maxLength: 512
                      environmentScope:
                        description: "The environments that get the variables. Default: *."
                        type: string
                        maxLength: 255
                      protected:
                        description: "Only for protected branches and tags. Default: false."
                        type: boolean
                      masked:
                        description: "true fails a value that cannot be masked; false masks none. Default: mask what can be."
                        type: boolean
                      owner:
                        description: The user or organisation.
                        type: string
                        maxLength: 100
                      repo:
                        description: The repository. It may use captures such as $1.
                        type: string
                        maxLength: 200
                      env:
                        description: One of the repository's environments.
                        type: string
                        maxLength: 255
                      org:
                        description: Write the organisation's secrets instead of a repository's.
                        type: boolean
                      dependabot:
                        description: Write Dependabot's secrets instead of Actions'.
                        type: boolean
                      merge:
                        description: "For a destination: change only the source's keys, and keep the others. Default: false."
                        type: boolean
                      appId:
                        description: Log in as this GitHub App.
                        type: integer
                        minimum: 0
                      installId:
                        description: "The App's installation. Default: it is looked up."
                        type: integer
                        minimum: 0
                      orgInstallIds:
                        description: Installations by owner, ahead of installId.
                        type: object
                        additionalProperties:
                          type: integer
                          minimum: 0
                      privateKey:
                        description: "The App's key: PEM, PEM in base64, or a reference such as {{GITHUB_APP_KEY}}."
                        type: string
                        maxLength: 16384
                      privateKeyPath:
                        description: A file with the App's key.
                        type: string
                        maxLength: 2048
                      visibility:
                        description: "Which repositories may use an organisation secret. Default: an existing one keeps its access, and a new one is private."
                        type: string
                        enum:
                          - all
                          - private
                          - selected
                      selectedRepos:
                        description: Their names, for visibility selected.
                        maxItems: 500
                        type: array
                        items:
                          type: string
                          minLength: 1
                          maxLength: 100
                      replicationLocations:
                        description: "Where a new secret is kept. Default: automatic replication."
                        maxItems: 64
                        type: array
                        items:
                          type: string
                          minLength: 1
                          maxLength: 64
                      granularity:
                        description: "key makes one secret for each key, with ${key} in its name. Default: secret."
                        type: string
                        enum:
                          - secret
                          - key
                      keepVersions:
                        description: "Destroy all but this many of the newest versions. Default: keep all."
                        type: integer
                        minimum: 0
                        maximum: 1000
                      identity:
                        description: Assume roleArn with a short-lived token, instead of the service's AWS credentials.
                        type: object
                        x-kubernetes-validations:
                          - rule: has(self.vaultRole) != has(self.serviceAccount)
                            message: must have one of vaultRole and serviceAccount
                        properties:
                          vaultRole:
                            description: Read the token from identity/oidc/token/ROLE, with the source's login.
                            type: string
                            maxLength: 253
                            pattern: ^\w([\w.-]*\w)?$
                          serviceAccount:
                            description: Use a token of this service account, in the manifest's own namespace.
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          audience:
                            description: "The audience of a service account's token. Default: the one that the cloud expects."
                            type: string
                            minLength: 1
                            maxLength: 512
                      vaultUrl:
                        description: The key vault, such as https://example.vault.azure.net.
                        type: string
                        maxLength: 8192
                        pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                      tags:
                        description: Tags to set.
                        type: object
                        additionalProperties:
                          type: string
                          maxLength: 16384
                      tenantId:
                        description: The Entra tenant of clientId.
                        type: string
                        maxLength: 253
                        pattern: ^$|^[A-Za-z0-9][A-Za-z0-9.-]*$
                      clientId:
                        description: "The application to log in as. Default: the service's own identity."
                        type: string
                        maxLength: 253
                        pattern: ^$|^[A-Za-z0-9][A-Za-z0-9.-]*$
                      clientSecret:
                        description: The application's secret, as a reference such as {{AZURE_SECRET_A}}.
                        type: string
                        maxLength: 4096
                      clientSecretRef:
                        description: The Secret that holds the application's secret.
                        type: object
                        required:
                          - name
                        properties:
                          name:
                            type: string
                            minLength: 1
                            maxLength: 253
                            description: Its name.
                          namespace:
                            description: "Its namespace. Default: the manifest's."
                            type: string
                            maxLength: 63
                          key:
                            description: "The key. Default: client-secret."
                            type: string
                            maxLength: 253
                      region:
                        description: "The AWS region. Default: us-east-1."
                        type: string
                        maxLength: 32
                        pattern: ^$|^[a-z]+(-[a-z]+)+-[0-9]+$
                      roleArn:
                        description: An IAM role to assume.
                        type: string
                        maxLength: 2048
                        pattern: ^$|^arn:[a-z-]+:iam::[0-9]+:role\/.+$
                      externalId:
                        description: The external ID that the role's trust policy asks for. AWS takes none with identity.
                        type: string
                        maxLength: 1224
                        pattern: ^$|^[\w+=,.@:/-]{2,}$
                      encryptionKey:
                        description: "A KMS key. Default: the account's aws/secretsmanager."
                        type: string
                        maxLength: 2048
                      tier:
                        description: "Advanced is paid for, and cannot be undone. Default: Standard, whatever the account's default."
                        type: string
                        enum:
                          - Standard
                          - Advanced
                          - Intelligent-Tiering
                      replicaRegions:
                        description: Regions that get a replica.
                        maxItems: 40
                        type: array
                        items:
                          type: string
                          minLength: 1
                          maxLength: 32
                          pattern: ^$|^[a-z]+(-[a-z]+)+-[0-9]+$
                      address:
                        description: "The Vault's address. Default: VAULT_ADDR."
                        type: string
                        maxLength: 8192
                        pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                      path:
                        description: mount/key, without data/. It may use captures such as $1.
                        type: string
                        maxLength: 2048
                      loginNamespace:
                        description: "The Vault namespace to log in at, or root. Default: namespace."
                        type: string
                        maxLength: 1024
                      cidr:
                        description: "For a source: the address ranges that its audit entries come from, separated by commas."
                        type: string
                        maxLength: 2048
                      authMethod:
                        description: "Where the Kubernetes login method is mounted. Default: kubernetes."
                        type: string
                        maxLength: 253
                      role:
                        description: Log in as this role with the service's own service account.
                        type: string
                        maxLength: 253
                      ttl:
                        description: How much longer to ask for when the token is renewed.
                        type: string
                        maxLength: 64
                        pattern: ^$|^([0-9]+|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$
                      customMetadata:
                        description: "For a destination on KV v2: copy the source's custom metadata too. Default: false."
                        type: boolean
                      auth:
                        description: Log in with a credential of the manifest's own, or the service's cloud identity.
                        type: object
                        x-kubernetes-validations:
                          - rule: "[has(self.approle), has(self.token), has(self.jwt), has(self.cert), has(self.kubernetes), has(self.aws), has(self.gcp), has(self.azure)].filter(given, given).size() == 1"
                            message: must have one of approle, token, jwt, cert, kubernetes, aws, gcp and azure
                        properties:
                          approle:
                            description: Log in with AppRole.
                            type: object
                            required:
                              - secretRef
                            properties:
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds the role ID and secret ID.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              appRolePath:
                                description: "Where the method is mounted. Default: approle."
                                type: string
                                maxLength: 253
                              roleIDKey:
                                description: "The key of the role ID. Default: role-id."
                                type: string
                                maxLength: 253
                              secretIDKey:
                                description: "The key of the secret ID. Default: secret-id."
                                type: string
                                maxLength: 253
                          token:
                            description: Use a token from a Secret or a file.
                            type: object
                            properties:
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds the token.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              tokenKey:
                                description: "The key of the token. Default: token."
                                type: string
                                maxLength: 253
                              file:
                                description: A file that holds the token, such as Vault Agent's sink, instead of a Secret.
                                type: string
                                maxLength: 2048
                          jwt:
                            description: Log in with a JWT.
                            type: object
                            properties:
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds the JWT.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              jwtKey:
                                description: "The key of the JWT. Default: jwt."
                                type: string
                                maxLength: 253
                              file:
                                description: A file that holds the JWT, instead of a Secret.
                                type: string
                                maxLength: 2048
                              role:
                                description: "The role. Default: the method's default role."
                                type: string
                                maxLength: 253
                              path:
                                description: "Where the method is mounted. Default: jwt."
                                type: string
                                maxLength: 253
                          cert:
                            description: Log in with a client certificate.
                            type: object
                            properties:
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: "The Secret that holds tls.crt and tls.key. Default: the certificate under tls."
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              name:
                                description: "The certificate role. Default: any that matches."
                                type: string
                                maxLength: 253
                              path:
                                description: "Where the method is mounted. Default: cert."
                                type: string
                                maxLength: 253
                          kubernetes:
                            description: Log in as a service account of the manifest's namespace.
                            type: object
                            required:
                              - serviceAccount
                              - role
                            properties:
                              serviceAccount:
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                                description: A service account in the manifest's own namespace.
                              role:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: The role.
                              path:
                                description: "Where the method is mounted. Default: kubernetes."
                                type: string
                                maxLength: 253
                              audiences:
                                description: "The token's audiences. Default: the API server's."
                                maxItems: 16
                                type: array
                                items:
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                          aws:
                            description: Log in with the service's AWS identity.
                            type: object
                            required:
                              - role
                            properties:
                              role:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: The role.
                              path:
                                description: "Where the method is mounted. Default: aws."
                                type: string
                                maxLength: 253
                              region:
                                description: "The mount's sts_region. Default: the global STS endpoint."
                                type: string
                                maxLength: 32
                                pattern: ^$|^[a-z]+(-[a-z]+)+-[0-9]+$
                              serverId:
                                description: The mount's iam_server_id_header_value.
                                type: string
                                maxLength: 253
                                pattern: ^[!-~]*$
                          gcp:
                            description: Log in with the service's Google identity.
                            type: object
                            required:
                              - role
                            properties:
                              role:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: The role.
                              path:
                                description: "Where the method is mounted. Default: gcp."
                                type: string
                                maxLength: 253
                              type:
                                description: "The role's type. Default: iam."
                                type: string
                                enum:
                                  - iam
                                  - gce
                              serviceAccountEmail:
                                description: "For iam: the service account to sign as. Default: the service's own."
                                type: string
                                maxLength: 254
                                pattern: ^[a-z0-9-]+@[a-z0-9.-]+\.gserviceaccount\.com$
                          azure:
                            description: Log in with the service's Azure identity.
                            type: object
                            required:
                              - role
                            properties:
                              role:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: The role.
                              path:
                                description: "Where the method is mounted. Default: azure."
                                type: string
                                maxLength: 253
                              resource:
                                description: "The mount's resource. Default: https://management.azure.com/."
                                type: string
                                maxLength: 512
                              subscriptionId:
                                description: The service's subscription, for a role that is bound by it.
                                type: string
                                maxLength: 1024
                              resourceGroupName:
                                description: The service's resource group, for a role that is bound by it.
                                type: string
                                maxLength: 1024
                              vmName:
                                description: The service's virtual machine, for a role that is bound by it.
                                type: string
                                maxLength: 1024
                              vmssName:
                                description: The service's scale set, for a role that is bound by it.
                                type: string
                                maxLength: 1024
                              resourceId:
                                description: The service's resource ID, for a role that is bound by it.
                                type: string
                                maxLength: 1024
                      vault:
                        description: A destination of kind vault.
                        type: object
                        properties:
                          address:
                            description: "The Vault's address. Default: VAULT_ADDR."
                            type: string
                            maxLength: 8192
                            pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          path:
                            description: mount/key, without data/. It may use captures such as $1.
                            type: string
                            maxLength: 2048
                          namespace:
                            description: The Vault namespace.
                            type: string
                            maxLength: 1024
                          loginNamespace:
                            description: "The Vault namespace to log in at, or root. Default: namespace."
                            type: string
                            maxLength: 1024
                          cidr:
                            description: "For a source: the address ranges that its audit entries come from, separated by commas."
                            type: string
                            maxLength: 2048
                          authMethod:
                            description: "Where the Kubernetes login method is mounted. Default: kubernetes."
                            type: string
                            maxLength: 253
                          role:
                            description: Log in as this role with the service's own service account.
                            type: string
                            maxLength: 253
                          ttl:
                            description: How much longer to ask for when the token is renewed.
                            type: string
                            maxLength: 64
                            pattern: ^$|^([0-9]+|([0-9]+(\.[0-9]+)?(ms|s|m|h|d))+)$
                          token:
                            description: A reference to an environment variable that holds a token, such as {{VAULT_TOKEN_A}}.
                            type: string
                            maxLength: 4096
                          merge:
                            description: "For a destination: change only the source's keys, and keep the others. Default: false."
                            type: boolean
                          customMetadata:
                            description: "For a destination on KV v2: copy the source's custom metadata too. Default: false."
                            type: boolean
                          auth:
                            description: Log in with a credential of the manifest's own, or the service's cloud identity.
                            type: object
                            x-kubernetes-validations:
                              - rule: "[has(self.approle), has(self.token), has(self.jwt), has(self.cert), has(self.kubernetes), has(self.aws), has(self.gcp), has(self.azure)].filter(given, given).size() == 1"
                                message: must have one of approle, token, jwt, cert, kubernetes, aws, gcp and azure
                            properties:
                              approle:
                                description: Log in with AppRole.
                                type: object
                                required:
                                  - secretRef
                                properties:
                                  secretRef:
                                    type: object
                                    required:
                                      - name
                                    description: The Secret that holds the role ID and secret ID.
                                    properties:
                                      name:
                                        type: string
                                        minLength: 1
                                        maxLength: 253
                                        description: Its name.
                                      namespace:
                                        description: "Its namespace. Default: the manifest's."
                                        type: string
                                        maxLength: 63
                                  appRolePath:
                                    description: "Where the method is mounted. Default: approle."
                                    type: string
                                    maxLength: 253
                                  roleIDKey:
                                    description: "The key of the role ID. Default: role-id."
                                    type: string
                                    maxLength: 253
                                  secretIDKey:
                                    description: "The key of the secret ID. Default: secret-id."
                                    type: string
                                    maxLength: 253
                              token:
                                description: Use a token from a Secret or a file.
                                type: object
                                properties:
                                  secretRef:
                                    type: object
                                    required:
                                      - name
                                    description: The Secret that holds the token.
                                    properties:
                                      name:
                                        type: string
                                        minLength: 1
                                        maxLength: 253
                                        description: Its name.
                                      namespace:
                                        description: "Its namespace. Default: the manifest's."
                                        type: string
                                        maxLength: 63
                                  tokenKey:
                                    description: "The key of the token. Default: token."
                                    type: string
                                    maxLength: 253
                                  file:
                                    description: A file that holds the token, such as Vault Agent's sink, instead of a Secret.
                                    type: string
                                    maxLength: 2048
                              jwt:
                                description: Log in with a JWT.
                                type: object
                                properties:
                                  secretRef:
                                    type: object
                                    required:
                                      - name
                                    description: The Secret that holds the JWT.
                                    properties:
                                      name:
                                        type: string
                                        minLength: 1
                                        maxLength: 253
                                        description: Its name.
                                      namespace:
                                        description: "Its namespace. Default: the manifest's."
                                        type: string
                                        maxLength: 63
                                  jwtKey:
                                    description: "The key of the JWT. Default: jwt."
                                    type: string
                                    maxLength: 253
                                  file:
                                    description: A file that holds the JWT, instead of a Secret.
                                    type: string
                                    maxLength: 2048
                                  role:
                                    description: "The role. Default: the method's default role."
                                    type: string
                                    maxLength: 253
                                  path:
                                    description: "Where the method is mounted. Default: jwt."
                                    type: string
                                    maxLength: 253
                              cert:
                                description: Log in with a client certificate.
                                type: object
                                properties:
                                  secretRef:
                                    type: object
                                    required:
                                      - name
                                    description: "The Secret that holds tls.crt and tls.key. Default: the certificate under tls."
                                    properties:
                                      name:
                                        type: string
                                        minLength: 1
                                        maxLength: 253
                                        description: Its name.
                                      namespace:
                                        description: "Its namespace. Default: the manifest's."
                                        type: string
                                        maxLength: 63
                                  name:
                                    description: "The certificate role. Default: any that matches."
                                    type: string
                                    maxLength: 253
                                  path:
                                    description: "Where the method is mounted. Default: cert."
                                    type: string
                                    maxLength: 253
                              kubernetes:
                                description: Log in as a service account of the manifest's namespace.
                                type: object
                                required:
                                  - serviceAccount
                                  - role
                                properties:
                                  serviceAccount:
                                    type: string
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                                    description: A service account in the manifest's own namespace.
                                  role:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: The role.
                                  path:
                                    description: "Where the method is mounted. Default: kubernetes."
                                    type: string
                                    maxLength: 253
                                  audiences:
                                    description: "The token's audiences. Default: the API server's."
                                    maxItems: 16
                                    type: array
                                    items:
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                              aws:
                                description: Log in with the service's AWS identity.
                                type: object
                                required:
                                  - role
                                properties:
                                  role:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: The role.
                                  path:
                                    description: "Where the method is mounted. Default: aws."
                                    type: string
                                    maxLength: 253
                                  region:
                                    description: "The mount's sts_region. Default: the global STS endpoint."
                                    type: string
                                    maxLength: 32
                                    pattern: ^$|^[a-z]+(-[a-z]+)+-[0-9]+$
                                  serverId:
                                    description: The mount's iam_server_id_header_value.
                                    type: string
                                    maxLength: 253
                                    pattern: ^[!-~]*$
                              gcp:
                                description: Log in with the service's Google identity.
                                type: object
                                required:
                                  - role
                                properties:
                                  role:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: The role.
                                  path:
                                    description: "Where the method is mounted. Default: gcp."
                                    type: string
                                    maxLength: 253
                                  type:
                                    description: "The role's type. Default: iam."
                                    type: string
                                    enum:
                                      - iam
                                      - gce
                                  serviceAccountEmail:
                                    description: "For iam: the service account to sign as. Default: the service's own."
                                    type: string
                                    maxLength: 254
                                    pattern: ^[a-z0-9-]+@[a-z0-9.-]+\.gserviceaccount\.com$
                              azure:
                                description: Log in with the service's Azure identity.
                                type: object
                                required:
                                  - role
                                properties:
                                  role:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: The role.
                                  path:
                                    description: "Where the method is mounted. Default: azure."
                                    type: string
                                    maxLength: 253
                                  resource:
                                    description: "The mount's resource. Default: https://management.azure.com/."
                                    type: string
                                    maxLength: 512
                                  subscriptionId:
                                    description: The service's subscription, for a role that is bound by it.
                                    type: string
                                    maxLength: 1024
                                  resourceGroupName:
                                    description: The service's resource group, for a role that is bound by it.
                                    type: string
                                    maxLength: 1024
                                  vmName:
                                    description: The service's virtual machine, for a role that is bound by it.
                                    type: string
                                    maxLength: 1024
                                  vmssName:
                                    description: The service's scale set, for a role that is bound by it.
                                    type: string
                                    maxLength: 1024
                                  resourceId:
                                    description: The service's resource ID, for a role that is bound by it.
                                    type: string
                                    maxLength: 1024
                          tls:
                            description: How to make the TLS connection.
                            type: object
                            properties:
                              ca:
                                description: "The certificate authority to trust: a file, PEM text, or that in base64."
                                type: string
                                maxLength: 65536
                              caRef:
                                description: The Secret or ConfigMap that holds the authority, instead of ca.
                                type: object
                                required:
                                  - name
                                properties:
                                  kind:
                                    description: "Default: Secret."
                                    type: string
                                    enum:
                                      - Secret
                                      - ConfigMap
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                                  key:
                                    description: "The key. Default: ca.crt."
                                    type: string
                                    maxLength: 253
                              cert:
                                description: A file with a client certificate.
                                type: string
                                maxLength: 2048
                              key:
                                description: A file with its private key.
                                type: string
                                maxLength: 2048
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              serverName:
                                description: The name to expect in the server's certificate.
                                type: string
                                maxLength: 253
                              insecureSkipVerify:
                                description: Do not check the server's certificate.
                                type: boolean
                      aws:
                        description: A destination of kind aws.
                        type: object
                        properties:
                          name:
                            description: The secret's name. It may use captures such as $1.
                            type: string
                            maxLength: 512
                          region:
                            description: "The AWS region. Default: us-east-1."
                            type: string
                            maxLength: 32
                            pattern: ^$|^[a-z]+(-[a-z]+)+-[0-9]+$
                          roleArn:
                            description: An IAM role to assume.
                            type: string
                            maxLength: 2048
                            pattern: ^$|^arn:[a-z-]+:iam::[0-9]+:role\/.+$
                          externalId:
                            description: The external ID that the role's trust policy asks for. AWS takes none with identity.
                            type: string
                            maxLength: 1224
                            pattern: ^$|^[\w+=,.@:/-]{2,}$
                          identity:
                            description: Assume roleArn with a short-lived token, instead of the service's AWS credentials.
                            type: object
                            x-kubernetes-validations:
                              - rule: has(self.vaultRole) != has(self.serviceAccount)
                                message: must have one of vaultRole and serviceAccount
                            properties:
                              vaultRole:
                                description: Read the token from identity/oidc/token/ROLE, with the source's login.
                                type: string
                                maxLength: 253
                                pattern: ^\w([\w.-]*\w)?$
                              serviceAccount:
                                description: Use a token of this service account, in the manifest's own namespace.
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              audience:
                                description: "The audience of a service account's token. Default: the one that the cloud expects."
                                type: string
                                minLength: 1
                                maxLength: 512
                          encryptionKey:
                            description: "A KMS key. Default: the account's aws/secretsmanager."
                            type: string
                            maxLength: 2048
                          replicaRegions:
                            description: Regions that get a replica.
                            maxItems: 40
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 32
                              pattern: ^$|^[a-z]+(-[a-z]+)+-[0-9]+$
                          granularity:
                            description: "key makes one secret for each key, with ${key} in its name. Default: secret."
                            type: string
                            enum:
                              - secret
                              - key
                          tags:
                            description: Tags to set.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 16384
                      ssm:
                        description: A destination of kind ssm.
                        type: object
                        properties:
                          name:
                            description: The parameter's name. It may use captures such as $1.
                            type: string
                            maxLength: 950
                          region:
                            description: "The AWS region. Default: us-east-1."
                            type: string
                            maxLength: 32
                            pattern: ^$|^[a-z]+(-[a-z]+)+-[0-9]+$
                          roleArn:
                            description: An IAM role to assume.
                            type: string
                            maxLength: 2048
                            pattern: ^$|^arn:[a-z-]+:iam::[0-9]+:role\/.+$
                          externalId:
                            description: The external ID that the role's trust policy asks for. AWS takes none with identity.
                            type: string
                            maxLength: 1224
                            pattern: ^$|^[\w+=,.@:/-]{2,}$
                          identity:
                            description: Assume roleArn with a short-lived token, instead of the service's AWS credentials.
                            type: object
                            x-kubernetes-validations:
                              - rule: has(self.vaultRole) != has(self.serviceAccount)
                                message: must have one of vaultRole and serviceAccount
                            properties:
                              vaultRole:
                                description: Read the token from identity/oidc/token/ROLE, with the source's login.
                                type: string
                                maxLength: 253
                                pattern: ^\w([\w.-]*\w)?$
                              serviceAccount:
                                description: Use a token of this service account, in the manifest's own namespace.
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              audience:
                                description: "The audience of a service account's token. Default: the one that the cloud expects."
                                type: string
                                minLength: 1
                                maxLength: 512
                          encryptionKey:
                            description: "A KMS key. Default: the account's aws/ssm."
                            type: string
                            maxLength: 200
                            pattern: ^[\w:/-]*$
                          tier:
                            description: "Advanced is paid for, and cannot be undone. Default: Standard, whatever the account's default."
                            type: string
                            enum:
                              - Standard
                              - Advanced
                              - Intelligent-Tiering
                          granularity:
                            description: "key makes one secret for each key, with ${key} in its name. Default: secret."
                            type: string
                            enum:
                              - secret
                              - key
                          tags:
                            description: Tags to set.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 16384
                      azure:
                        description: A destination of kind azure.
                        type: object
                        properties:
                          vaultUrl:
                            description: The key vault, such as https://example.vault.azure.net.
                            type: string
                            maxLength: 8192
                            pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          name:
                            description: The secret's name, in which /, _ and . become -. It may use captures such as $1.
                            type: string
                            maxLength: 512
                          granularity:
                            description: "key makes one secret for each key, with ${key} in its name. Default: secret."
                            type: string
                            enum:
                              - secret
                              - key
                          tags:
                            description: Tags to set.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 16384
                          tenantId:
                            description: The Entra tenant of clientId.
                            type: string
                            maxLength: 253
                            pattern: ^$|^[A-Za-z0-9][A-Za-z0-9.-]*$
                          clientId:
                            description: "The application to log in as. Default: the service's own identity."
                            type: string
                            maxLength: 253
                            pattern: ^$|^[A-Za-z0-9][A-Za-z0-9.-]*$
                          clientSecret:
                            description: The application's secret, as a reference such as {{AZURE_SECRET_A}}.
                            type: string
                            maxLength: 4096
                          clientSecretRef:
                            description: The Secret that holds the application's secret.
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: Its name.
                              namespace:
                                description: "Its namespace. Default: the manifest's."
                                type: string
                                maxLength: 63
                              key:
                                description: "The key. Default: client-secret."
                                type: string
                                maxLength: 253
                          identity:
                            description: Log in as clientId with a short-lived token.
                            type: object
                            x-kubernetes-validations:
                              - rule: has(self.vaultRole) != has(self.serviceAccount)
                                message: must have one of vaultRole and serviceAccount
                            properties:
                              vaultRole:
                                description: Read the token from identity/oidc/token/ROLE, with the source's login.
                                type: string
                                maxLength: 253
                                pattern: ^\w([\w.-]*\w)?$
                              serviceAccount:
                                description: Use a token of this service account, in the manifest's own namespace.
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              audience:
                                description: "The audience of a service account's token. Default: the one that the cloud expects."
                                type: string
                                minLength: 1
                                maxLength: 512
                      gcp:
                        description: A destination of kind gcp.
                        type: object
                        properties:
                          project:
                            description: The GCP project.
                            type: string
                            maxLength: 100
                            pattern: ^[a-z0-9:.-]*$
                          name:
                            description: The secret's name, in which / becomes -. It may use captures such as $1.
                            type: string
                            maxLength: 512
                          replicationLocations:
                            description: "Where a new secret is kept. Default: automatic replication."
                            maxItems: 64
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 64
                          granularity:
                            description: "key makes one secret for each key, with ${key} in its name. Default: secret."
                            type: string
                            enum:
                              - secret
                              - key
                          labels:
                            description: Labels to set.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 16384
                          keepVersions:
                            description: "Destroy all but this many of the newest versions. Default: keep all."
                            type: integer
                            minimum: 0
                            maximum: 1000
                          identity:
                            description: Log in with a short-lived token, instead of the service's Google credentials.
                            type: object
                            required:
                              - provider
                            x-kubernetes-validations:
                              - rule: has(self.vaultRole) != has(self.serviceAccount)
                                message: must have one of vaultRole and serviceAccount
                            properties:
                              vaultRole:
                                description: Read the token from identity/oidc/token/ROLE, with the source's login.
                                type: string
                                maxLength: 253
                                pattern: ^\w([\w.-]*\w)?$
                              serviceAccount:
                                description: Use a token of this service account, in the manifest's own namespace.
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              audience:
                                description: "The audience of a service account's token. Default: the one that the cloud expects."
                                type: string
                                minLength: 1
                                maxLength: 512
                              provider:
                                type: string
                                maxLength: 256
                                pattern: ^projects\/[0-9]+\/locations\/global\/workloadIdentityPools\/[a-z0-9-]+\/providers\/[a-z0-9-]+$
                                description: The workload identity provider that trusts the token.
                              impersonate:
                                description: "A Google service account to act as. Default: the token's own principal."
                                type: string
                                maxLength: 254
                                pattern: ^[a-z0-9-]+@[a-z0-9.-]+\.gserviceaccount\.com$
                      github:
                        description: A destination of kind github.
                        type: object
                        x-kubernetes-validations:
                          - rule: "!has(self.env) || self.env == '' || !((has(self.org) && self.org) || (has(self.dependabot) && self.dependabot))"
                            message: env goes with neither org nor dependabot
                        properties:
                          owner:
                            description: The user or organisation.
                            type: string
                            maxLength: 100
                          repo:
                            description: The repository. It may use captures such as $1.
                            type: string
                            maxLength: 200
                          env:
                            description: One of the repository's environments.
                            type: string
                            maxLength: 255
                          org:
                            description: Write the organisation's secrets instead of a repository's.
                            type: boolean
                          dependabot:
                            description: Write Dependabot's secrets instead of Actions'.
                            type: boolean
                          merge:
                            description: "false also removes the secrets there that this sync did not write. Default: true."
                            type: boolean
                          appId:
                            description: Log in as this GitHub App.
                            type: integer
                            minimum: 0
                          installId:
                            description: "The App's installation. Default: it is looked up."
                            type: integer
                            minimum: 0
                          orgInstallIds:
                            description: Installations by owner, ahead of installId.
                            type: object
                            additionalProperties:
                              type: integer
                              minimum: 0
                          privateKey:
                            description: "The App's key: PEM, PEM in base64, or a reference such as {{GITHUB_APP_KEY}}."
                            type: string
                            maxLength: 16384
                          privateKeyPath:
                            description: A file with the App's key.
                            type: string
                            maxLength: 2048
                          token:
                            description: Log in with a token, as a reference such as {{GITHUB_TOKEN}}.
                            type: string
                            maxLength: 4096
                          baseUrl:
                            description: "For Enterprise Server: https://HOST/api/v3."
                            type: string
                            maxLength: 8192
                            pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          tls:
                            description: How to make the TLS connection.
                            type: object
                            properties:
                              ca:
                                description: "The certificate authority to trust: a file, PEM text, or that in base64."
                                type: string
                                maxLength: 65536
                              caRef:
                                description: The Secret or ConfigMap that holds the authority, instead of ca.
                                type: object
                                required:
                                  - name
                                properties:
                                  kind:
                                    description: "Default: Secret."
                                    type: string
                                    enum:
                                      - Secret
                                      - ConfigMap
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                                  key:
                                    description: "The key. Default: ca.crt."
                                    type: string
                                    maxLength: 253
                              cert:
                                description: A file with a client certificate.
                                type: string
                                maxLength: 2048
                              key:
                                description: A file with its private key.
                                type: string
                                maxLength: 2048
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              serverName:
                                description: The name to expect in the server's certificate.
                                type: string
                                maxLength: 253
                              insecureSkipVerify:
                                description: Do not check the server's certificate.
                                type: boolean
                          visibility:
                            description: "Which repositories may use an organisation secret. Default: an existing one keeps its access, and a new one is private."
                            type: string
                            enum:
                              - all
                              - private
                              - selected
                          selectedRepos:
                            description: Their names, for visibility selected.
                            maxItems: 500
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 100
                      gitlab:
                        description: A destination of kind gitlab.
                        type: object
                        properties:
                          project:
                            description: A project's path, or its id in quotes. It may use captures such as $1.
                            type: string
                            maxLength: 512
                          group:
                            description: The same for a group, instead of project.
                            type: string
                            maxLength: 512
                          environmentScope:
                            description: "The environments that get the variables. Default: *."
                            type: string
                            maxLength: 255
                          protected:
                            description: "Only for protected branches and tags. Default: false."
                            type: boolean
                          masked:
                            description: "true fails a value that cannot be masked; false masks none. Default: mask what can be."
                            type: boolean
                          baseUrl:
                            description: The service's address, if it is not the public one.
                            type: string
                            maxLength: 8192
                            pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          token:
                            description: The token, as a reference such as {{API_TOKEN}}.
                            type: string
                            maxLength: 4096
                          tokenRef:
                            description: The Secret that holds the token, instead of token.
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: Its name.
                              namespace:
                                description: "Its namespace. Default: the manifest's."
                                type: string
                                maxLength: 63
                              key:
                                description: "The key. Default: token."
                                type: string
                                maxLength: 253
                          tls:
                            description: How to make the TLS connection.
                            type: object
                            properties:
                              ca:
                                description: "The certificate authority to trust: a file, PEM text, or that in base64."
                                type: string
                                maxLength: 65536
                              caRef:
                                description: The Secret or ConfigMap that holds the authority, instead of ca.
                                type: object
                                required:
                                  - name
                                properties:
                                  kind:
                                    description: "Default: Secret."
                                    type: string
                                    enum:
                                      - Secret
                                      - ConfigMap
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                                  key:
                                    description: "The key. Default: ca.crt."
                                    type: string
                                    maxLength: 253
                              cert:
                                description: A file with a client certificate.
                                type: string
                                maxLength: 2048
                              key:
                                description: A file with its private key.
                                type: string
                                maxLength: 2048
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              serverName:
                                description: The name to expect in the server's certificate.
                                type: string
                                maxLength: 253
                              insecureSkipVerify:
                                description: Do not check the server's certificate.
                                type: boolean
                      vercel:
                        description: A destination of kind vercel.
                        type: object
                        properties:
                          project:
                            description: The project's name or id. It may use captures such as $1.
                            type: string
                            maxLength: 200
                          teamId:
                            description: The team that owns it.
                            type: string
                            maxLength: 100
                          targets:
                            description: "The environments that get the variables. Default: production."
                            minItems: 1
                            maxItems: 3
                            type: array
                            items:
                              type: string
                              enum:
                                - production
                                - preview
                                - development
                          baseUrl:
                            description: The service's address, if it is not the public one.
                            type: string
                            maxLength: 8192
                            pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          token:
                            description: The token, as a reference such as {{API_TOKEN}}.
                            type: string
                            maxLength: 4096
                          tokenRef:
                            description: The Secret that holds the token, instead of token.
                            type: object
                            required:
                              - name
                            properties:
                              name:
                                type: string
                                minLength: 1
                                maxLength: 253
                                description: Its name.
                              namespace:
                                description: "Its namespace. Default: the manifest's."
                                type: string
                                maxLength: 63
                              key:
                                description: "The key. Default: token."
                                type: string
                                maxLength: 253
                          tls:
                            description: How to make the TLS connection.
                            type: object
                            properties:
                              ca:
                                description: "The certificate authority to trust: a file, PEM text, or that in base64."
                                type: string
                                maxLength: 65536
                              caRef:
                                description: The Secret or ConfigMap that holds the authority, instead of ca.
                                type: object
                                required:
                                  - name
                                properties:
                                  kind:
                                    description: "Default: Secret."
                                    type: string
                                    enum:
                                      - Secret
                                      - ConfigMap
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                                  key:
                                    description: "The key. Default: ca.crt."
                                    type: string
                                    maxLength: 253
                              cert:
                                description: A file with a client certificate.
                                type: string
                                maxLength: 2048
                              key:
                                description: A file with its private key.
                                type: string
                                maxLength: 2048
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              serverName:
                                description: The name to expect in the server's certificate.
                                type: string
                                maxLength: 253
                              insecureSkipVerify:
                                description: Do not check the server's certificate.
                                type: boolean
                      http:
                        description: A destination of kind http.
                        type: object
                        properties:
                          url:
                            description: Where to send the secret. Captures such as $1 are escaped.
                            type: string
                            maxLength: 8192
                            pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          method:
                            description: "The HTTP method. Default: POST."
                            type: string
                            maxLength: 16
                            pattern: ^[A-Za-z]*$
                          headers:
                            description: Headers to send. Content-Type follows the body unless set.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 16384
                          headerSecret:
                            description: A Secret, as name or namespace/name, whose keys are sent as headers.
                            type: string
                            maxLength: 512
                          tls:
                            description: How to make the TLS connection.
                            type: object
                            properties:
                              ca:
                                description: "The certificate authority to trust: a file, PEM text, or that in base64."
                                type: string
                                maxLength: 65536
                              caRef:
                                description: The Secret or ConfigMap that holds the authority, instead of ca.
                                type: object
                                required:
                                  - name
                                properties:
                                  kind:
                                    description: "Default: Secret."
                                    type: string
                                    enum:
                                      - Secret
                                      - ConfigMap
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                                  key:
                                    description: "The key. Default: ca.crt."
                                    type: string
                                    maxLength: 253
                              cert:
                                description: A file with a client certificate.
                                type: string
                                maxLength: 2048
                              key:
                                description: A file with its private key.
                                type: string
                                maxLength: 2048
                              secretRef:
                                type: object
                                required:
                                  - name
                                description: The Secret that holds any of ca.crt, tls.crt and tls.key.
                                properties:
                                  name:
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    description: Its name.
                                  namespace:
                                    description: "Its namespace. Default: the manifest's."
                                    type: string
                                    maxLength: 63
                              serverName:
                                description: The name to expect in the server's certificate.
                                type: string
                                maxLength: 253
                              insecureSkipVerify:
                                description: Do not check the server's certificate.
                                type: boolean
                          template:
                            description: "The body. Default: the secret as JSON."
                            type: string
                            maxLength: 65536
                          successCodes:
                            description: "The statuses that mean success. Default: any 2xx."
                            maxItems: 100
                            type: array
                            items:
                              type: integer
                              minimum: 100
                              maximum: 599
                      kubernetes:
                        description: A destination of kind kubernetes.
                        type: object
                        properties:
                          name:
                            description: "The Secret's name, in which / becomes -. Default: the manifest's name."
                            type: string
                            maxLength: 512
                          namespace:
                            description: "Its namespace. Default: the manifest's."
                            type: string
                            maxLength: 63
                          type:
                            description: "Its type. Default: Opaque."
                            type: string
                            maxLength: 253
                          labels:
                            description: Labels to set.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 16384
                          annotations:
                            description: Annotations to set.
                            type: object
                            additionalProperties:
                              type: string
                              maxLength: 16384
                          rolloutRestartTargets:
                            description: Workloads in the Secret's namespace to restart when its data changes.
                            maxItems: 50
                            type: array
                            items:
                              type: object
                              required:
                                - kind
                                - name
                              properties:
                                kind:
                                  type: string
                                  enum:
                                    - Deployment
                                    - StatefulSet
                                    - DaemonSet
                                  description: The workload's kind.
                                name:
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  description: Its name.
                      driver:
                        description: "For the flat form, where a destination's fields stand beside this. Default: vault."
                        type: string
                        enum:
                          - vault
                          - aws
                          - ssm
                          - azure
                          - gcp
                          - github
                          - gitlab
                          - vercel
                          - http
                          - kubernetes
            status:
              type: object
              description: Written by the service.
              properties:
                status:
                  type: string
                  enum:
                    - Initialized
                    - Synced
                    - Failed
                    - DryRun
                    - Suspended
                  description: The state, as one word.
                lastSyncTime:
                  description: When a run last ended without a failure.
                  type: string
                  format: date-time
                secrets:
                  description: How many secrets the sync takes.
                  type: integer
                orphans:
                  description: Copies that it wrote and its manifest no longer covers.
                  type: integer
                heldDeletes:
                  description: Deletes that wait to be confirmed.
                  type: object
                  required:
                    - count
                    - of
                    - code
                  properties:
                    count:
                      type: integer
                    of:
                      type: integer
                    code:
                      type: string
                      description: What confirms these deletes.
                syncDestinations:
                  type: integer
                  description: The number of destinations.
                hash:
                  type: string
                  description: A digest of the spec.
                observedGeneration:
                  type: integer
                  description: The generation that this status is about.
                conditions:
                  type: array
                  description: Ready is true when every destination holds the current values.
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                    properties:
                      type:
                        type: string
                        description: Ready; AuditEntries; SecretsFound when there are none; or Valid when a broken edit of a file is being ignored.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: The cause, as one word.
                      message:
                        type: string
                        description: The cause, in full.
                      lastTransitionTime:
                        description: When status last changed.
                        type: string
                        format: date-time
                      observedGeneration:
                        description: The generation that this is about.
                        type: integer
                destinations:
                  type: array
                  description: The state of each destination.
                  items:
                    type: object
                    required:
                      - name
                      - state
                      - failing
                      - failures
                    properties:
                      name:
                        type: string
                        description: The kind, place and name.
                      state:
                        type: string
                        enum:
                          - Synced
                          - Pending
                          - Failed
                          - DryRun
                          - Suspended
                        description: Synced means that it holds the current values.
                      lastChangeTime:
                        description: When the service last changed it, since it started.
                        type: string
                        format: date-time
                      lastLagMs:
                        description: From the audit entry to that change, in milliseconds.
                        type: number
                      failing:
                        type: integer
                        description: How many source paths are failing.
                      failures:
                        type: array
                        description: The first few of them.
                        items:
                          type: object
                          required:
                            - path
                            - target
                            - reason
                            - message
                          properties:
                            path:
                              type: string
                              description: The source path.
                            target:
                              type: string
                              description: Its name at the destination.
                            reason:
                              type: string
                              description: The cause, as one word.
                            message:
                              type: string
                              description: The cause, in full.
                      planned:
                        description: On a dry run, the first few changes that would be made.
                        type: array
                        items:
                          type: string
                      remarks:
                        description: What was skipped or left alone.
                        type: array
                        items:
                          type: string

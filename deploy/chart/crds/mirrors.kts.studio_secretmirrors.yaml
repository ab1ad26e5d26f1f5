# Generated from the schemas by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: secretmirrors.mirrors.kts.studio
spec:
  group: mirrors.kts.studio
  names:
    kind: SecretMirror
    listKind: SecretMirrorList
    plural: secretmirrors
    singular: secretmirror
  scope: Namespaced
  versions:
    - name: v1alpha2
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Source Type
          type: string
          jsonPath: .spec.source.type
        - name: Source Name
          type: string
          jsonPath: .status.sourceName
        - name: Destination Type
          type: string
          jsonPath: .spec.destination.type
        - name: Delete Policy
          type: string
          jsonPath: .spec.deletePolicy
        - name: Poll Period
          type: integer
          jsonPath: .spec.pollPeriodSeconds
        - name: Mirror Status
          type: string
          jsonPath: .status.mirrorStatus
        - name: Last Sync Time
          type: string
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
          description: Mirrors a Secret or a Vault path into namespaces, or into Vault.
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
                - destination
              description: What to mirror, and where.
              properties:
                source:
                  description: What to mirror.
                  default: {}
                  type: object
                  x-kubernetes-validations:
                    - rule: "!has(self.type) || self.type != 'vault' || has(self.vault)"
                      message: type vault needs the vault field
                  properties:
                    type:
                      default: secret
                      description: A Secret in the mirror's namespace, or a Vault path.
                      type: string
                      enum:
                        - secret
                        - vault
                    name:
                      description: "The Secret's name, which the copies take too. Default: the mirror's name."
                      type: string
                      maxLength: 253
                    vault:
                      description: The Vault to read.
                      type: object
                      required:
                        - addr
                        - path
                        - auth
                      properties:
                        addr:
                          type: string
                          minLength: 1
                          maxLength: 8192
                          pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          description: The Vault's address.
                        path:
                          type: string
                          minLength: 1
                          maxLength: 2048
                          description: The API path, with data/ on KV v2, such as secret/data/app or database/creds/app.
                        namespace:
                          description: The Vault namespace.
                          type: string
                          maxLength: 1024
                        loginNamespace:
                          description: "The Vault namespace to log in at, or root. Default: namespace."
                          type: string
                          maxLength: 1024
                        auth:
                          type: object
                          x-kubernetes-validations:
                            - rule: "[has(self.approle), has(self.token), has(self.kubernetes), has(self.aws), has(self.gcp), has(self.azure)].filter(given, given).size() == 1"
                              message: must have one of approle, token, kubernetes, aws, gcp and azure
                          description: How to log in.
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
                            kubernetes:
                              description: Log in as a service account of the mirror's namespace.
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
                        encoding:
                          description: auto (default) writes marked base64, and decodes what is marked or is all base64 of text. base64 always, none never.
                          type: string
                          enum:
                            - auto
                            - base64
                            - none
                destination:
                  type: object
                  x-kubernetes-validations:
                    - rule: "!has(self.type) || self.type != 'vault' || has(self.vault)"
                      message: type vault needs the vault field
                    - rule: self.type != 'namespaces' || has(self.namespaceSelector) || (has(self.namespaces) && size(self.namespaces) > 0)
                      message: type namespaces needs at least one pattern in namespaces, or a namespaceSelector
                  description: Where the copies go.
                  properties:
                    type:
                      default: namespaces
                      description: Secrets in namespaces, or a Vault path.
                      type: string
                      enum:
                        - namespaces
                        - vault
                    namespaces:
                      description: Unanchored regexes for the namespaces that get a copy.
                      maxItems: 1000
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 512
                    namespaceSelector:
                      description: Chooses namespaces by their labels. With namespaces too, both must hold.
                      type: object
                      properties:
                        matchLabels:
                          description: Labels that must have these values.
                          type: object
                          additionalProperties:
                            type: string
                            maxLength: 63
                        matchExpressions:
                          description: Conditions that must all hold.
                          maxItems: 64
                          type: array
                          items:
                            type: object
                            required:
                              - key
                              - operator
                            properties:
                              key:
                                type: string
                                maxLength: 317
                                description: The label's key.
                              operator:
                                type: string
                                enum:
                                  - In
                                  - NotIn
                                  - Exists
                                  - DoesNotExist
                                description: NotIn also holds without the label.
                              values:
                                description: For In and NotIn.
                                maxItems: 1000
                                type: array
                                items:
                                  type: string
                                  maxLength: 63
                    excludeMetadata:
                      description: Unanchored regexes for the keys of the source's labels and annotations that copies leave out.
                      maxItems: 100
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 512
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
                    vault:
                      description: The Vault to write.
                      type: object
                      required:
                        - addr
                        - path
                        - auth
                      properties:
                        addr:
                          type: string
                          minLength: 1
                          maxLength: 8192
                          pattern: ^$|^[Hh][Tt][Tt][Pp][Ss]?:\/\/[^/\s]
                          description: The Vault's address.
                        path:
                          type: string
                          minLength: 1
                          maxLength: 2048
                          description: The API path, with data/ on KV v2, such as secret/data/app or database/creds/app.
                        namespace:
                          description: The Vault namespace.
                          type: string
                          maxLength: 1024
                        loginNamespace:
                          description: "The Vault namespace to log in at, or root. Default: namespace."
                          type: string
                          maxLength: 1024
                        auth:
                          type: object
                          x-kubernetes-validations:
                            - rule: "[has(self.approle), has(self.token), has(self.kubernetes), has(self.aws), has(self.gcp), has(self.azure)].filter(given, given).size() == 1"
                              message: must have one of approle, token, kubernetes, aws, gcp and azure
                          description: How to log in.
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
                            kubernetes:
                              description: Log in as a service account of the mirror's namespace.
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
                        encoding:
                          description: auto (default) writes marked base64, and decodes what is marked or is all base64 of text. base64 always, none never.
                          type: string
                          enum:
                            - auto
                            - base64
                            - none
                deletePolicy:
                  default: delete
                  description: What becomes of a copy when the mirror is deleted or its namespace stops matching. A copy in Vault is always retained.
                  type: string
                  enum:
                    - delete
                    - retain
                pollPeriodSeconds:
                  default: 180
                  description: Every copy is checked once in this time. 0 means the default.
                  type: integer
                  minimum: 0
                  maximum: 31536000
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
                mirrorStatus:
                  type: string
                  enum:
                    - Pending
                    - Active
                    - Error
                  description: The state, as one word.
                sourceName:
                  description: The source's name, also when the spec leaves it out.
                  type: string
                vaultSource:
                  description: Set for a dynamic secret.
                  type: object
                  required:
                    - leaseID
                    - leaseDuration
                  properties:
                    leaseID:
                      type: string
                      description: The lease of the credential in the copies.
                    leaseDuration:
                      type: integer
                      description: Its duration, in seconds.

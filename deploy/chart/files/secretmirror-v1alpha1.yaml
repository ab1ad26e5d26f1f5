# Generated from the schemas by `npm run generate`.
name: v1alpha1
served: true
storage: false
subresources:
  status: {}
additionalPrinterColumns:
  - name: Source Name
    type: string
    jsonPath: .status.sourceName
  - name: Dest Namespace
    type: string
    jsonPath: .spec.destination.namespace
  - name: Dest Namespace Regex
    type: string
    jsonPath: .spec.destination.namespaceRegex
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
schema:
  openAPIV3Schema:
    type: object
    description: Mirrors a Secret into namespaces.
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
            properties:
              name:
                description: "The Secret's name, which the copies take too. Default: the mirror's name."
                type: string
                maxLength: 253
          destination:
            type: object
            description: Where the copies go.
            properties:
              namespace:
                description: One namespace that gets a copy.
                type: string
                maxLength: 63
                pattern: ^$|^[a-z0-9]([-a-z0-9]*[a-z0-9])?$
              namespaceRegex:
                description: An unanchored regex for the namespaces that get a copy.
                type: string
                maxLength: 262144
          pollPeriodSeconds:
            default: 180
            description: Every copy is checked once in this time. 0 means the default.
            type: integer
            minimum: 0
            maximum: 31536000

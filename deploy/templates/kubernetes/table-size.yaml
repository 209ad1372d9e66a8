  - target:
      kind: PersistentVolumeClaim
      name: table
    patch: |
      - op: replace
        path: /spec/resources/requests/storage
        value: {{storage}}Gi
  - target:
      kind: Job
    patch: |
      - op: replace
        path: /spec/template/spec/containers/0/resources/limits/memory
        value: {{memory}}Gi

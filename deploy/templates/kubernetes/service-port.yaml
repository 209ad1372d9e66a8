  - target:
      kind: Service
    patch: |
      - op: replace
        path: /spec/ports/0/port
        value: {{port}}

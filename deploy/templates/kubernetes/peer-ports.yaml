  - target:
      kind: NetworkPolicy
    patch: |
      - op: replace
        path: /spec/egress/1/ports
        value: [{{ports}}]

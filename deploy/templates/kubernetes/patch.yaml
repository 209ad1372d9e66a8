  - target: {kind: "{{kind}}", name: {{name}}}
    patch: |
      - op: {{op}}
        path: {{path}}
        value: {{value}}

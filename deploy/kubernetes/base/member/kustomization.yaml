# One member's agent. Its site file must have `listen = "[::]:7400"` unless it only dials out.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../job
patches:
  - target:
      kind: Job
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/args
        value:
          - agent
          - /study/study.toml
          - /private/site.toml
          - --out=/state
          - --monitor=[::]:9400
          - --log-format=json

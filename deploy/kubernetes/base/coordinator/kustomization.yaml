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
          - coordinator
          - /study/study.toml
          - --key=/private/party.key
          - --listen=[::]:7400
          - --out=/state
          - --monitor=[::]:9400
          - --log-format=json

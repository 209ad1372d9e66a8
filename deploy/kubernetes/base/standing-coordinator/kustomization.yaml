# A federation's coordinator.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../stateful-set
patches:
  - target:
      kind: StatefulSet
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/args
        value:
          - coordinator
          - /study/federation.toml
          - --key=/private/party.key
          - --listen=[::]:7400
          - --serve
          - --out=/state
          - --monitor=[::]:9400
          - --log-format=json

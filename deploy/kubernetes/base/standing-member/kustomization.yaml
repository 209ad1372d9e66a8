# A federation's agent. An overlay gives its console a port, on the pod's loopback.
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
          - agent
          - /study/federation.toml
          - /private/site.toml
          - --serve
          - --out=/state
          - --monitor=[::]:9400
          - --log-format=json

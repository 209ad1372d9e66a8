# For a study whose parties share a namespace: its traffic neither enters nor leaves it.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target:
      kind: Service
    patch: |
      - op: replace
        path: /spec/type
        value: ClusterIP
  - target:
      kind: NetworkPolicy
    patch: |
      - op: add
        path: /spec/ingress/1/from
        value: [podSelector: {}]
      - op: add
        path: /spec/egress/1/to
        value: [podSelector: {}]

# For the party at which analysts reach a federation that is all in one namespace. It goes after
# one-cluster.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - service.yaml
patches:
  - target:
      kind: NetworkPolicy
    patch: |
      - op: remove
        path: /spec/ingress/1/from

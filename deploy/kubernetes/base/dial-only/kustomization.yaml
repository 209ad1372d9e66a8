# For a party with no address. It goes after one-cluster, which patches what this removes.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - patch: |
      $patch: delete
      apiVersion: v1
      kind: Service
      metadata:
        name: cofit
  - target:
      kind: NetworkPolicy
    patch: |
      - op: remove
        path: /spec/ingress/1

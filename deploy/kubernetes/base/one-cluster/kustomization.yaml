# For parties that share a namespace: their traffic is with each other only, and takes no proxy.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
patches:
  - target:
      kind: Service
    patch: |
      - op: replace
        path: /spec/type
        value: ClusterIP
  # An expression, since kustomize would add the party's own label to matchLabels.
  - target:
      kind: NetworkPolicy
    patch: |
      - op: add
        path: /spec/ingress/1/from
        value:
          - podSelector:
              matchExpressions: [{key: cofit/party, operator: Exists}]
      - op: copy
        from: /spec/ingress/1/from
        path: /spec/egress/1/to
  - target:
      kind: Job|StatefulSet
    patch: |
      - op: add
        path: /spec/template/spec/containers/0/env/-
        value: {name: no_grpc_proxy, value: "*"}

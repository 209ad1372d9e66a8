# The relay holds no state. For one study, an overlay names study.toml in place of the federation.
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
          - relay
          - /study/federation.toml
          - --key=/private/party.key
          - --listen=[::]:7400
          - --monitor=[::]:9400
          - --log-format=json
      - op: remove
        path: /spec/volumeClaimTemplates
  - patch: |
      apiVersion: apps/v1
      kind: StatefulSet
      metadata:
        name: cofit
      spec:
        template:
          spec:
            containers:
              - name: cofit
                volumeMounts:
                  - mountPath: /state
                    $patch: delete

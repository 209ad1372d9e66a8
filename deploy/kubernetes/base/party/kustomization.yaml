# What all parties have in common. An overlay adds the ConfigMap `study`, with the study or the
# federation and the certificates, and the Secret `cofit`, with party.key and a member's own files.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - network-policy.yaml
  - service.yaml
patches:
  - target:
      kind: Job|StatefulSet
    path: pod.yaml

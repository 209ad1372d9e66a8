# What a member and the coordinator have in common. An overlay adds the ConfigMap `study`, with
# study.toml and the certificates, and the Secret `cofit`, with party.key and a member's own files.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - job.yaml
  - network-policy.yaml
  - results.yaml
  - service.yaml
  - state.yaml

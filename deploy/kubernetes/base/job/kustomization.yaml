# A party that ends with its study.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - job.yaml
  - results.yaml
  - state.yaml
components:
  - ../party

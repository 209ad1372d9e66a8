# For a table that is too large for a Secret. It is uploaded to a volume of its own, and the agent
# starts once it has the hash that the Secret's table.sha256 gives.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - table.yaml
patches:
  - path: job.yaml

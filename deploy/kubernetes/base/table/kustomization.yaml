# Keeps a member's rows out of the cluster's database. The table is uploaded to a volume of its own,
# and the agent starts once it has the hash that the Secret's table.sha256 gives.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - volume.yaml
patches:
  - target:
      kind: Job|StatefulSet
    path: pod.yaml

apiVersion: v1
kind: Namespace
metadata:
  name: {{project}}
  labels:
    pod-security.kubernetes.io/enforce: restricted

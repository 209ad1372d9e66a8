apiVersion: v1
kind: Namespace
metadata:
  name: cofit-doctor-visits
  labels:
    pod-security.kubernetes.io/enforce: restricted

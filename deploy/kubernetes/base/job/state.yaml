# Checkpoints, the audit log and the result.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: cofit
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 1Gi

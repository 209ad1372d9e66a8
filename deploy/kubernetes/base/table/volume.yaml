apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: table
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 1Gi

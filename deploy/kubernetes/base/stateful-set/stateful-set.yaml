# One pod, and never two at once: they would share a key and a ledger.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cofit
spec:
  replicas: 1
  serviceName: cofit
  # With the default policy, a pod that never became ready would hold up the change that mends it.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: cofit
      app.kubernetes.io/component: service
  template:
    spec:
      containers:
        - name: cofit
          volumeMounts:
            - name: state
              mountPath: /state
  # The studies, the ledger and the audit log. A claim made this way outlives the StatefulSet.
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 5Gi

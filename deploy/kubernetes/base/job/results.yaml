# No file can be copied out of a pod that has ended. `collect` starts this one for a moment.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: results
spec:
  replicas: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: cofit
      app.kubernetes.io/component: results
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cofit
        app.kubernetes.io/component: results
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: results
          image: cofit
          imagePullPolicy: IfNotPresent
          command: [tini, --, sleep, infinity]
          resources:
            requests:
              cpu: 10m
              memory: 16Mi
            limits:
              cpu: 500m
              memory: 64Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: state
              mountPath: /state
              readOnly: true
      volumes:
        - name: state
          persistentVolumeClaim:
            claimName: cofit

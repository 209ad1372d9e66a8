# A Job, since a study ends. A pod that crashes or is evicted is replaced, and the new one resumes.
# There is no podFailurePolicy: with one, a pod is replaced only once it has failed, which a pod on
# a lost node never does.
apiVersion: batch/v1
kind: Job
metadata:
  name: cofit
spec:
  # The limit ends the attempts where the fault is no crash.
  backoffLimit: 6
  # A week. It ends the wait of a pod that cannot start, as when a lost node holds its volume.
  activeDeadlineSeconds: 604800
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: cofit
          volumeMounts:
            - name: state
              mountPath: /state
      volumes:
        - name: state
          persistentVolumeClaim:
            claimName: cofit

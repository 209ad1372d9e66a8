# A patch for the Job or the StatefulSet, whichever the party has.
apiVersion: batch/v1
kind: Job
metadata:
  name: cofit
spec:
  template:
    spec:
      initContainers:
        - name: upload
          image: cofit
          imagePullPolicy: IfNotPresent
          command:
            - tini
            - --
            - sh
            - -c
            - until sha256sum --check --status /private/table.sha256; do sleep 3; done
          resources:
            requests:
              cpu: 10m
              memory: 16Mi
            limits:
              cpu: "1"
              memory: 256Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: private
              mountPath: /private
              readOnly: true
            - name: table
              mountPath: /table
      containers:
        - name: cofit
          volumeMounts:
            - name: table
              mountPath: /table
              readOnly: true
      volumes:
        - name: table
          persistentVolumeClaim:
            claimName: table

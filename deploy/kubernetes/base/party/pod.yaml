# A patch for the Job or the StatefulSet, whichever the party has.
apiVersion: batch/v1
kind: Job
metadata:
  name: cofit
spec:
  template:
    metadata:
      labels:
        app.kubernetes.io/name: cofit
        app.kubernetes.io/component: service
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      containers:
        - name: cofit
          image: cofit
          imagePullPolicy: IfNotPresent
          env:
            - name: grpc_proxy
              valueFrom:
                secretKeyRef:
                  name: cofit
                  key: grpc_proxy
                  optional: true
          ports:
            - name: grpc
              containerPort: 7400
            - name: monitor
              containerPort: 9400
          startupProbe:
            httpGet:
              path: /healthz
              port: monitor
            periodSeconds: 2
            failureThreshold: 300
          livenessProbe:
            httpGet:
              path: /healthz
              port: monitor
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet:
              path: /readyz
              port: monitor
            timeoutSeconds: 5
          resources:
            requests:
              cpu: 100m
              memory: 128Mi
            limits:
              cpu: "2"
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: study
              mountPath: /study
              readOnly: true
            - name: private
              mountPath: /private
              readOnly: true
      volumes:
        - name: study
          configMap:
            name: study
        - name: private
          secret:
            secretName: cofit
            defaultMode: 288 # 0440

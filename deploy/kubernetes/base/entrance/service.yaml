# The federation file's address of this party must lead here. TLS must pass through untouched.
apiVersion: v1
kind: Service
metadata:
  name: entrance
spec:
  type: LoadBalancer
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: cofit
    app.kubernetes.io/component: service
  ports:
    - name: grpc
      port: 7400
      targetPort: grpc

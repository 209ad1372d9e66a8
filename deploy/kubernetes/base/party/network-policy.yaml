# Patches find these rules by their place: the study's own traffic is last in both lists.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: cofit
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: cofit
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels:
              cofit/monitoring: "true"
      ports:
        - port: 9400
    - ports:
        - port: 7400
  egress:
    # To any address, since a cluster's resolver need not be a pod. Some clusters judge the packet
    # once it has been sent on to the resolver's pod, at port 5353.
    - ports:
        - port: 53
          protocol: UDP
        - port: 53
          protocol: TCP
        - port: 5353
          protocol: UDP
        - port: 5353
          protocol: TCP
    - ports:
        - port: 7400

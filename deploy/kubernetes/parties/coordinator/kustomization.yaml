apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
nameSuffix: -coordinator
labels:
  - pairs:
      cofit/party: "coordinator"
    includeSelectors: true
resources:
  - ../../base/coordinator
components:
  - ../../base/one-cluster
secretGenerator:
  - name: cofit
    files:
      - private/party.key

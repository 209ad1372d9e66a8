apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
nameSuffix: -west
labels:
  - pairs:
      cofit/party: "west"
    includeSelectors: true
resources:
  - ../../base/member
components:
  - ../../base/one-cluster
  - ../../base/table
secretGenerator:
  - name: cofit
    files:
      - private/party.key
      - private/table.sha256
      - private/site.toml

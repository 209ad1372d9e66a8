apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
nameSuffix: -{{party}}
labels:
  - pairs:
      cofit/party: "{{party}}"
    includeSelectors: true
resources:
  - ../../base/{{role}}
{{components}}
secretGenerator:
  - name: cofit
    files:
{{files}}
{{variables}}
{{patches}}

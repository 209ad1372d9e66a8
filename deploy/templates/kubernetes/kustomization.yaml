# Written by `cofit deploy kubernetes`. Put changes in an overlay of this folder.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: {{project}}
resources:
  - namespace.yaml
{{parties}}
images:
  - name: cofit
{{image}}
configMapGenerator:
  - name: study
    files:
{{files}}

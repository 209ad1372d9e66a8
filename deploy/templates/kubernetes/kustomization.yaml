# Written by `cofit deploy kubernetes`. Put changes in an overlay of this folder.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
# The Namespace itself is no resource here. An overlay that names a shared one would rename it, and
# `kubectl delete -k` would then take everything in that one.
namespace: "{{namespace}}"
labels:
  - pairs:
      app.kubernetes.io/instance: {{project}}
    includeTemplates: true
resources:
{{parties}}
images:
  - name: cofit
{{image}}
configMapGenerator:
  - name: study
    # It is named after its contents, and must not be shared with another party's deployment.
    literals:
      - deployment={{project}}
    files:
{{files}}

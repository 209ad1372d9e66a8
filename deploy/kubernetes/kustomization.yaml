# Written by `cofit deploy kubernetes`. Put changes in an overlay of this folder.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
# The Namespace itself is no resource here. An overlay that names a shared one would rename it, and
# `kubectl delete -k` would then take everything in that one.
namespace: "cofit-doctor-visits"
labels:
  - pairs:
      app.kubernetes.io/instance: cofit-doctor-visits
    includeTemplates: true
resources:
  - parties/coordinator
  - parties/midwest
  - parties/northeast
  - parties/other
  - parties/west
images:
  - name: cofit
    newName: "cofit"
    newTag: "local"
configMapGenerator:
  - name: study
    # It is named after its contents, and must not be shared with another party's deployment.
    literals:
      - deployment=cofit-doctor-visits
    files:
      - study/coordinator.crt
      - study/midwest.crt
      - study/northeast.crt
      - study/other.crt
      - study/west.crt
      - study/study.toml

# Written by `cofit deploy kubernetes`. Put changes in an overlay of this folder.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: cofit-doctor-visits
resources:
  - namespace.yaml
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
    files:
      - study/coordinator.crt
      - study/midwest.crt
      - study/northeast.crt
      - study/other.crt
      - study/west.crt
      - study/study.toml

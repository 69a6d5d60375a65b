# The operator and the CRDs, without Helm: kubectl apply --server-side -k deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - base/namespace.yaml
  - base/operator.yaml
  - ../crds
images:
  # Name the image that you pushed.
  - { name: hookgate, newName: registry.example.com/hookgate }
configurations:
  - base/image-fields.yaml

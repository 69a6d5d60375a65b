# The operator gives its own image to the pods that it makes, and reads its name from this annotation.
images:
  - { kind: Deployment, path: spec/template/metadata/annotations/hookgate.dev\/image }

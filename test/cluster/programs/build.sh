#!/usr/bin/env bash
# Builds the programs of the test cluster from their Go modules, and prints one folder of results per module.
# Results are cached outside the checkout, under a hash of this script and the module's files.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/hookgate/programs
export CGO_ENABLED=0

compile() {
  local module=$1 out=$2 version=k8s.io/component-base/version
  case $module in
    kubernetes)
      go build -trimpath -o "$out/" \
        -ldflags "-s -w -X $version.gitVersion=v1.37.2 -X $version.gitMajor=1 -X $version.gitMinor=37" tool ;;
    etcd)
      go build -trimpath -ldflags '-s -w' -o "$out/etcd" go.etcd.io/etcd/server/v3 ;;
    containerd)
      go build -trimpath -ldflags '-s -w' -tags no_btrfs,no_devmapper,no_zfs -o "$out/" tool ;;
    coredns)
      go build -trimpath -ldflags '-s -w' -o "$out/coredns" . ;;
    cert-manager)
      go build -trimpath -ldflags '-s -w' -o "$out/cert-manager" .
      cat "$(go list -m -f '{{.Dir}}' github.com/cert-manager/cert-manager)"/deploy/crds/cert-manager.io_*.yaml \
        | sed 's/^apiVersion:/---\n&/' > "$out/cert-manager-crds.yaml" ;;
    gitops)
      go build -trimpath -ldflags '-s -w' -o "$out/gitops-health" .
      cat "$(go list -m -f '{{.Dir}}' sigs.k8s.io/gateway-api)"/config/crd/standard/*_httproutes.yaml \
        > "$out/httproute-crd.yaml" ;;
  esac
}

for module in kubernetes etcd containerd coredns cert-manager gitops; do
  cd "$here/$module"
  out=$cache/$module-$(cat ../build.sh ./* | sha256sum | cut -c1-16)
  if [ ! -d "$out" ]; then
    echo "Building $module (the first build of all takes about 20 minutes)" >&2
    mkdir -p "$out.partial"
    compile "$module" "$out.partial" >&2
    mv "$out.partial" "$out"
  fi
  echo "$out"
done

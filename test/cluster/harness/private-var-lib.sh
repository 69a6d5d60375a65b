#!/usr/bin/env bash
# Run in a mount namespace of its own: what is then written under /var/lib ends with that namespace.
# Usage: private-var-lib.sh MOUNT_POINT [COMMAND...]
set -euo pipefail
scratch=$1
shift

mkdir -p "$scratch"
mount -t tmpfs tmpfs "$scratch"
mkdir -m 755 "$scratch"/{upper,work}
mount -t overlay -o "lowerdir=/var/lib,upperdir=$scratch/upper,workdir=$scratch/work" overlay /var/lib
exec "$@"

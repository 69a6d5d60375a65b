#!/usr/bin/env bash
# Holds the cluster's namespaces until its input closes, then cleans up. The input closes however
# its owner ends, and the end of a PID namespace's first process ends all the others.
set -euo pipefail
home=$1
shift

exec 9> "$home/lock"
if ! flock --nonblock 9; then
  echo 'A test cluster is already up. End it, or run: npm run test:cluster -- --reuse' >&2
  exit 1
fi

clean_up() {
  rm -rf "$home/state"
  # containerd's groups. The kernel refuses to remove one that is in use.
  find /sys/fs/cgroup -depth -type d -path '*/k8s.io*' -exec rmdir {} + 2> /dev/null || true
}
trap clean_up EXIT

clean_up
rm -rf "$home/logs"
mkdir -m 700 "$home/state" "$home/logs"
unshare --net --mount --pid --ipc --fork --kill-child bash "$(dirname "$0")/first-process.sh" "$home" "$@" 9>&-

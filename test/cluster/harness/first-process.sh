#!/usr/bin/env bash
# Process 1 of the cluster. Its mounts and network settings apply to its own namespaces alone.
set -euo pipefail
home=$1 bridge_address=$2 service_range=$3
[ $$ = 1 ] || { echo 'Only keeper.sh may start this script.' >&2; exit 1; }

# Until it is mounted anew, /proc shows our process id as seen from outside.
read -r outer_pid _ < /proc/self/stat
mount -t proc proc /proc
mount --make-rshared /

# The programs write to these fixed paths.
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs tmpfs /dev/shm
mount --bind "$home/logs" /var/log
bash "$(dirname "$0")/private-var-lib.sh" /run/var-lib
for folder in /var/lib/kubelet /var/lib/cni; do
  mkdir -p $folder
  mount -t tmpfs tmpfs $folder
done

# The kubelet would change these for the whole machine. It finds the values it wants in plain files instead.
mount --bind -o ro /proc/sys/kernel /proc/sys/kernel
mount --bind -o ro /proc/sys/vm /proc/sys/vm
for setting in vm/overcommit_memory=1 kernel/panic=10 kernel/panic_on_oops=1; do
  file=$(mktemp -p /run)
  echo "${setting#*=}" > "$file"
  mount --bind "$file" "/proc/sys/${setting%=*}"
done

ip link set lo up
# A bridge with no address of its own takes a port's, and loses it when that pod goes.
ip link add cni0 address 02:00:00:00:00:01 type bridge
ip address add "$bridge_address/24" dev cni0
ip link set cni0 up
ip route add "$service_range" dev cni0
echo 1 > /proc/sys/net/ipv4/ip_forward
echo 1 > /proc/sys/net/bridge/bridge-nf-call-iptables

echo "$outer_pid"
# While the shell waits for this, it also reaps the orphans that it inherits.
cat > /dev/null
exit 0

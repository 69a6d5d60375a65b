#!/usr/bin/env bash
# Makes a base image from this machine's own programs, in place of one from a registry.
# Usage: base-image.sh KIND IMAGE [PROGRAM], where PROGRAM is the node or python to put in it.
set -euo pipefail
kind=$1 image=$2 program=${3:-}

container=$(buildah from scratch)
trap 'buildah rm "$container" > /dev/null' EXIT
root=$(buildah mount "$container")
umask 022
chmod 755 "$root"
mkdir -p "$root"/{bin,etc,lib64,usr/bin,usr/lib,usr/local/bin,usr/local/lib}
mkdir -m 1777 "$root/tmp"
printf '%s\n' root:x:0:0::/root:/bin/sh node:x:1000:1000::/tmp:/bin/sh nonroot:x:65532:65532::/tmp:/bin/sh > "$root/etc/passwd"
printf '%s\n' root:x:0: node:x:1000: nonroot:x:65532: > "$root/etc/group"
buildah config --env PATH=/usr/local/bin:/usr/bin:/bin "$container"

add_libraries_of() {
  # ldd fails on a static program, which needs none.
  { ldd "$@" 2> /dev/null || true; } | awk '$2 == "=>" && $3 ~ /^\// { print $3 }' | sort -u \
    | xargs -r cp -L -t "$root/usr/lib"
  cp -L /lib64/ld-linux-x86-64.so.2 "$root/lib64"
}

add_program() {
  install -D "$1" "$root$2"
  add_libraries_of "$1"
}

add_shell() {
  add_program "$(command -v busybox)" /bin/busybox
  for applet in $(busybox --list | grep -vx busybox); do ln -s busybox "$root/bin/$applet"; done
  ln -s /bin/env "$root/usr/bin/env"
}

python_path() {
  "$program" -c "import sysconfig; print(sysconfig.get_path('$1'))"
}

case $kind in
  pause)
    add_shell
    buildah config --user 65535 --entrypoint '["sleep", "2147483647"]' "$container" ;;
  runtime) # Laid out like distroless: no shell, no npm.
    add_program "$program" /nodejs/bin/node
    buildah config --user 65532 --entrypoint '["/nodejs/bin/node"]' "$container" ;;
  node) # Laid out like the official image.
    add_shell
    add_program "$program" /usr/local/bin/node
    # The official image has all of glibc. Node does not link this part, but the bundler does.
    cp -L /lib/x86_64-linux-gnu/librt.so.1 "$root/usr/lib"
    mkdir "$root/usr/local/lib/node_modules"
    cp -rL "$(dirname "$(readlink -f "$(command -v npm)")")/.." "$root/usr/local/lib/node_modules/npm"
    ln -s ../lib/node_modules/npm/bin/npm-cli.js "$root/usr/local/bin/npm" ;;
  python) # The interpreter behind a virtual environment, and that environment's packages.
    add_shell
    add_program "$(readlink -f "$program")" /usr/local/bin/python3
    ln -s python3 "$root/usr/local/bin/python"
    standard=$(python_path stdlib) packages=$(python_path purelib)
    tar -C "$standard/.." -ch --anchored --exclude='python3*/'{site-packages,test,'config-*'} --no-wildcards-match-slash \
      "$(basename "$standard")" | tar -C "$root/usr/local/lib" -x
    cp -a "$packages" "$root/usr/local/lib/packages"
    add_libraries_of "$standard"/lib-dynload/*.so $(find "$packages" -name '*.so')
    buildah config --env PYTHONHOME=/usr/local --env PYTHONPATH=/usr/local/lib/packages "$container" ;;
esac

buildah commit --quiet "$container" "$image"

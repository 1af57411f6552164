#!/usr/bin/env bash
# Runs a command in a made-up root whose /usr is, for that command alone, a read-only view of unpacked packages over the host's.
# usage: in-root.sh ROOT PACKAGE-FOLDER... -- COMMAND...
set -euo pipefail

if [ "${1:-}" != --inside ]; then
    exec unshare --map-root-user --mount "$0" --inside "$@"
fi

root=$2
shift 2
mkdir -p "$root"/{.packages/usr,etc,dev,tmp,var/tmp,usr/lib/firmware}
while [ "$1" != -- ]; do
    for folder in bin lib sbin; do
        [ ! -d "$1/$folder" ] || cp -an "$1/$folder" "$root/.packages/usr/"
    done
    [ ! -d "$1/usr" ] || cp -an "$1/usr" "$root/.packages/"
    [ ! -d "$1/etc" ] || cp -an "$1/etc" "$root/"
    shift
done
shift

for folder in bin lib lib64 sbin; do
    ln -sfn "usr/$folder" "$root/$folder"
done
cp -an /etc/ld.so.conf* /etc/alternatives "$root/etc/"
touch "$root/dev/null"
ln -sfn /.proc/self/fd "$root/dev/fd"
mkdir -p "$root/.proc" "$root/.firmware" "$root/.packages/usr/lib/firmware"

# The root's own firmware folder stays the only one, whatever the packages and the host have.
mount --bind "$root/usr/lib/firmware" "$root/.firmware"
mount -t overlay overlay -o "ro,lowerdir=$root/.packages/usr:/usr" "$root/usr"
mount --bind "$root/.firmware" "$root/usr/lib/firmware"
mount --bind /dev/null "$root/dev/null"
mount --rbind /proc "$root/.proc"
exec env -i PATH=/usr/sbin:/usr/bin chroot "$root" "$@"

#!/usr/bin/env bash
# Prints the path of a file or folder of a Debian package, after unpacking the package into a cache if need be.
# Nothing is installed, and none of the package's scripts run.
set -euo pipefail

if [ $# -ne 2 ] || [[ ! $1 =~ ^[a-z0-9][a-z0-9+.:~=-]*$ ]]; then
    echo "usage: tools/debian-package.sh PACKAGE PATH    (ovmf usr/share/OVMF/OVMF_CODE_4M.fd, ...)" >&2
    exit 2
fi

cache=${PREBOOT_PACKAGE_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/preboot/packages}
root=$cache/$1

if [ ! -d "$root" ]; then
    mkdir -p -- "$cache"
    work=$(mktemp -d -- "$cache/.download.XXXXXX")
    trap 'rm -rf -- "$work"' EXIT

    (cd -- "$work" && apt-get download -qq -o APT::Sandbox::User="$(id -un)" -- "$1") >&2
    dpkg-deb --extract "$work"/*.deb "$work/root"

    # The folder appears whole. If another run has put it there meanwhile, that one serves as well.
    mv -T -- "$work/root" "$root" 2>/dev/null || [ -d "$root" ]
fi

if [ ! -e "$root/${2#/}" ]; then
    echo "$1 has no $2: see $root for what it has" >&2
    exit 1
fi

echo "$root/${2#/}"

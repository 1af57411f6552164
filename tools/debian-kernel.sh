#!/usr/bin/env bash
# Prints the path of the kernel in a Debian package, after downloading it into a cache if need be. Nothing is installed.
set -euo pipefail

if [ $# -ne 1 ]; then
    echo "usage: tools/debian-kernel.sh PACKAGE    (linux-image-6.12-amd64, xen-hypervisor-4.17-amd64, ...)" >&2
    exit 2
fi

cache=${PREBOOT_KERNEL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/preboot/kernels}
kernel=$cache/$1

if [ ! -f "$kernel" ]; then
    mkdir -p -- "$cache"
    work=$(mktemp -d -- "$cache/.download.XXXXXX")
    trap 'rm -rf -- "$work"' EXIT

    # A Linux meta-package depends on the current point release, which is the one that holds the kernel.
    release=$(LC_ALL=C apt-cache depends -- "$1" | sed -n 's/^ *Depends: \(linux-image-.*\)$/\1/p')

    # Only the kernel is kept: its modules are fifty times as large.
    boot=$(PREBOOT_PACKAGE_CACHE=$work "$(dirname -- "${BASH_SOURCE[0]}")/debian-package.sh" "${release:-$1}" boot)
    find "$boot" \( -name 'vmlinuz-*' -o -name 'xen-*.gz' \) -type f -exec mv -- {} "$kernel" \;
    if [ ! -f "$kernel" ]; then
        echo "$1 holds no kernel" >&2
        exit 1
    fi
fi

echo "$kernel"

#!/usr/bin/env bash
# Installs the Debian packages that are missing, for run-qemu.sh, the tests or the benchmarks. With --print it only prints the command.
set -euo pipefail

usage() {
    echo "usage: tools/install-deps.sh qemu|tests|benchmarks [--print]" >&2
    exit 2
}

case ${1:-} in
    qemu) packages=(ovmf qemu-system-x86) ;;
    tests)
        packages=(binutils bzip2 chromium clang coreboot-utils cpio cpuid groff-base iucode-tool lld lz4 mtools ovmf patch
            qemu-system-x86 qemu-utils shellcheck uefitool-cli unzip xorriso xz-utils zlib1g-dev zstd)
        ;;
    benchmarks) packages=(clang hyperfine iucode-tool ovmf qemu-system-x86 time zlib1g-dev) ;;
    *) usage ;;
esac
if [ $# -gt 2 ] || [ "${2:---print}" != --print ]; then
    usage
fi

as_root=()
if [ "$(id -u)" -ne 0 ]; then
    as_root=(sudo)
fi

install=("${as_root[@]}" apt-get install --yes --no-install-recommends)
if [ $# -eq 2 ]; then
    echo "${install[*]} ${packages[*]}"
    exit
fi

if ! command -v apt-get >/dev/null; then
    echo "This script needs apt. Install your system's equivalents of: ${packages[*]}" >&2
    exit 2
fi

missing=()
for package in "${packages[@]}"; do
    if [ "$(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null)" != installed ]; then
        missing+=("$package")
    fi
done

# The tests download kernels, which takes package lists even where nothing is missing. Container images come without them.
if [ ${#missing[@]} -gt 0 ] || { [ "$1" = tests ] && ! apt-cache show linux-image-amd64 >/dev/null 2>&1; }; then
    "${as_root[@]}" apt-get update -qq
fi

if [ ${#missing[@]} -gt 0 ]; then
    DEBIAN_FRONTEND=noninteractive "${install[@]}" "${missing[@]}"
fi

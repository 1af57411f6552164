#!/usr/bin/env bash
# Builds PreBoot and runs "preboot qemu" with the given arguments. --install-deps first installs QEMU.
set -euo pipefail

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)

arguments=()
needs_qemu=true
for argument in "$@"; do
    case $argument in
        --install-deps) "$root/tools/install-deps.sh" qemu >&2; continue ;;
        --qemu | --qemu=* | --help | -h) needs_qemu=false ;;
    esac
    arguments+=("$argument")
done

if $needs_qemu && ! command -v qemu-system-x86_64 >/dev/null; then
    echo "QEMU is missing. Run this script with --install-deps, or install it yourself:" >&2
    echo "  $("$root/tools/install-deps.sh" qemu --print)" >&2
    exit 2
fi

# PREBOOT_EXE names an executable that is already built.
if [ -z "${PREBOOT_EXE:-}" ]; then
    if ! command -v dotnet >/dev/null; then
        echo "The .NET 10 SDK is missing: https://dotnet.microsoft.com/download" >&2
        exit 2
    fi

    echo "Building PreBoot..." >&2
    if ! log=$(cd -- "$root" && dotnet build src/PreBoot.Cli --configuration Release --nologo 2>&1 </dev/null); then
        echo "$log" >&2
        exit 2
    fi

    exec dotnet "$root/artifacts/bin/PreBoot.Cli/release/preboot.dll" qemu "${arguments[@]}"
fi

exec "$PREBOOT_EXE" qemu "${arguments[@]}"

#!/usr/bin/env bash
# Feeds mutated files to every parser, under a memory cap. Inputs that crash, hang or over-allocate go to artifacts/fuzz.
set -euo pipefail

if [ $# -gt 2 ] || [[ ${1:-1}${2:-1} == *[!0-9]* ]]; then
    echo "usage: tools/fuzz.sh [INPUTS] [SEED]    (default: 1000000 inputs, seed 1)" >&2
    exit 2
fi

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
seeds=$(mktemp -d)
trap 'rm -rf -- "$seeds"' EXIT

dotnet build "$root/tools/fuzz" --configuration Release --nologo --verbosity quiet >&2
if [ -z "${PREBOOT_EXE:-}" ]; then
    dotnet build "$root/src/PreBoot.Cli" --configuration Release --nologo --verbosity quiet >&2
fi

"$root/tools/fuzz/make-seeds.sh" "${PREBOOT_EXE:-$root/artifacts/bin/PreBoot.Cli/release/preboot}" "$seeds"

# 512 MiB for the whole process: an allocation beyond it throws, and counts as a crash.
DOTNET_GCHeapHardLimit=0x20000000 dotnet "$root/artifacts/bin/PreBoot.Fuzz/release/PreBoot.Fuzz.dll" \
    "$seeds" "${1:-1000000}" "${2:-1}" "$root/artifacts/fuzz"

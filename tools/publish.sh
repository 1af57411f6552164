#!/usr/bin/env bash
# Builds the native executable and leaves it at DIR/preboot.
set -euo pipefail

if [ $# -ne 1 ]; then
    echo "usage: tools/publish.sh DIR" >&2
    exit 2
fi

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
native=$root/artifacts/native

# Its own artifacts folder, so that the native restore and the ordinary one do not invalidate each other.
# PathMap keeps the place of the checkout out of the executable.
dotnet publish "$root/src/PreBoot.Cli" --configuration Release --use-current-runtime \
    -p:PublishAot=true -p:PathMap="$root=/preboot" --artifacts-path "$native" --output "$native/out" >&2

mkdir -p -- "$1"
install -m 755 -- "$native/out/preboot" "$1/.preboot.$$"
mv -f -- "$1/.preboot.$$" "$1/preboot"

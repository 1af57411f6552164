#!/usr/bin/env bash
# Builds the Debian package and the tarball twice, compares them, and runs the executable of each with no .NET on the path.
# PREBOOT_EXE names an executable that is already built.
set -euo pipefail

tools=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
work=$(mktemp -d)
trap 'rm -rf -- "$work"' EXIT
cd -- "$work"

"$tools/package.sh" first >/dev/null
(umask 077 && TZ=Asia/Tokyo "$tools/package.sh" second >/dev/null)
diff --recursive first second

# The install line of the CI recipes must name this very file, and apt must find what it depends on.
ln -s first ci
sed -n 's/.*apt-get install --yes //p' "$tools/../docs/ci.md" | sort -u | xargs -L 1 apt-get install --simulate >/dev/null

dpkg-deb --extract first/*.deb debian
mkdir tarball
tar --extract --file first/*.tar.gz --directory tarball --strip-components 1
for prefix in debian/usr tarball; do
    env -i PATH="$work/$prefix/bin" preboot boot --json >report.json
    grep -q '"ok": true' report.json
    zgrep -q '^\.TH PREBOOT' "$prefix/share/man/man1/preboot.1.gz"
    bash -n "$prefix/share/bash-completion/completions/preboot"
done
echo "Packing twice gives the same Debian package and tarball, and their executables boot without .NET."

#!/usr/bin/env bash
# Builds a Debian package and a tarball of the native executable, with its manual page and completions, into DIR.
# Equal sources and tools give equal bytes: every time stamp is SOURCE_DATE_EPOCH, by default that of the last commit.
set -euo pipefail

if [ $# -ne 1 ] || [[ $1 == -* ]]; then
    echo "usage: tools/package.sh DIR" >&2
    exit 2
fi

tools=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")" && pwd)
export LC_ALL=C SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git -C "$tools" log -1 --format=%ct)}
if [ -z "$SOURCE_DATE_EPOCH" ]; then
    echo "Outside a git checkout, set SOURCE_DATE_EPOCH to the release's time in seconds." >&2
    exit 2
fi

umask 022
mkdir -p -- "$1"
work=$(mktemp -d -- "$(realpath -- "$1")/.package.XXXXXX")
trap 'rm -rf -- "$work"' EXIT

tree=$work/debian
"$tools/install.sh" "$tree/usr"
gzip -9n "$tree/usr/share/man/man1/preboot.1"
version=$("$tree/usr/bin/preboot" --version)

pack_tarball() {
    local name=preboot-$version-linux-$HOSTTYPE
    tar --create --directory "$tree" --transform "s/^usr/$name/" --format ustar --sort name --owner 0 --group 0 --numeric-owner \
        --mtime "@$SOURCE_DATE_EPOCH" usr | gzip -9n >"$work/$name.tar.gz"
}

pack_debian() {
    local glibc
    glibc=$(objdump --private-headers "$tree/usr/bin/preboot" | sed -n 's/.* GLIBC_\([0-9.]*\)$/\1/p' | sort -V | tail -n 1)

    # Debian's zsh looks here, and not in site-functions.
    mv "$tree/usr/share/zsh/site-functions" "$tree/usr/share/zsh/vendor-completions"

    # .NET opens libssl at run time for SHA-256, so the executable does not list it.
    mkdir "$tree/DEBIAN"
    cat >"$tree/DEBIAN/control" <<CONTROL
Package: preboot
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: ${DEBFULLNAME:-PreBoot maintainers}${DEBEMAIL:+ <$DEBEMAIL>}
Installed-Size: $(find "$tree/usr" -type f -printf '%s\n' | awk '{ kib += int(($1 + 1023) / 1024) } END { print kib }')
Depends: libc6 (>= $glibc), libssl3 | libssl3t64
Suggests: qemu-system-x86, ovmf
Section: devel
Priority: optional
Description: tells which x86 microcode each processor ends up running, and why
 PreBoot emulates early microcode loading, from flash through PEI modules to
 the kernel. It also builds and verifies the files, and boots them under QEMU.
CONTROL
    (cd "$tree" && find usr -type f | sort | xargs md5sum >DEBIAN/md5sums)
    find "$tree" -exec touch --date "@$SOURCE_DATE_EPOCH" {} +
    dpkg-deb --root-owner-group -Zgzip --build "$tree" "$work" >/dev/null
}

pack_tarball
pack_debian
for package in "$work"/*.deb "$work"/*.tar.gz; do
    mv -f -- "$package" "$1/"
    echo "$1/${package##*/}"
done

#!/usr/bin/env bash
# Builds the sample loader and its faulty variants as PEI modules: NAME.efi, with NAME.map and NAME.depex beside it.
set -euo pipefail

here=$(cd "$(dirname "$0")" && pwd)

usage() {
    echo "usage: build.sh ia32|x64 FOLDER [NAME]..." >&2
    echo "NAME is Loader, InitSipiLoader, or that of a file in $here/faults. The default is all." >&2
    exit 2
}

# A dependency expression in postfix: PUSH each GUID, AND them, END. The first three fields of a GUID are little-endian.
write_depex() {
    local guid index bytes='' operators=''
    while read -r guid _; do
        guid=${guid//-/}
        [ -z "$bytes" ] || operators+='\x03'
        bytes+='\x02'
        for index in 3 2 1 0 5 4 7 6 8 9 10 11 12 13 14 15; do
            bytes+="\\x${guid:index*2:2}"
        done
    done
    printf '%b' "$bytes$operators\\x08"
}

# Functions are not inlined, so that a call stack reads like the source.
compile() {
    clang --target="$target" -c -std=c11 -O1 -Wall -Werror -ffreestanding -fno-inline-functions -fno-optimize-sibling-calls \
        -mno-sse -mno-stack-arg-probe "$@"
}

# Each module starts from a copy of the sound sources and their objects, and compiles only what its patch changes.
build() {
    local name=$1 fault=$here/faults/$1.patch source processors=(MpServices.o)
    rm -rf "$work/module" "$output/$name.depex"
    cp -r "$work/sound" "$work/module"
    cd "$work/module"
    if [ "$name" != Loader ] && [ "$name" != InitSipiLoader ]; then
        [ -f "$fault" ] || usage
        patch --quiet --strip=1 --fuzz=0 --no-backup-if-mismatch <"$fault"
        for source in *.c; do
            cmp --quiet "$source" "$here/$source" || compile "$source"
        done
    fi

    if [ "$name" = InitSipiLoader ] || ! cmp --quiet InitSipi.c "$here/InitSipi.c"; then
        processors=(InitSipi.o ApStart.o)
        sed -i /MpServices2/d Loader.depends
    fi

    lld-link /dll /nodefaultlib /safeseh:no /brepro /subsystem:efi_boot_service_driver /entry:LoaderEntry \
        "/out:$output/$name.efi" "/map:$output/$name.map" Loader.o Intel.o Amd.o Debug.o "${processors[@]}"
    [ ! -s Loader.depends ] || write_depex <Loader.depends >"$output/$name.depex"
}

[ $# -ge 2 ] || usage
case $1 in
    ia32) target=i686-unknown-windows-gnu ;;
    x64) target=x86_64-unknown-windows-gnu ;;
    *) usage ;;
esac

mkdir -p -- "$2"
output=$(cd -- "$2" && pwd)
shift 2
if [ $# -eq 0 ]; then
    mapfile -t faults < <(basename -s .patch "$here"/faults/*.patch)
    set -- Loader InitSipiLoader "${faults[@]}"
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir "$work/sound"
cd "$work/sound"
cp "$here"/*.[chS] "$here/Loader.depends" .
compile -- *.c *.S
for name; do
    build "$name"
done

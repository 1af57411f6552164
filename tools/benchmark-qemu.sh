#!/usr/bin/env bash
# Times whole "preboot qemu" commands that boot Linux to the same log line, with the bridge and without, and prints the ratio.
set -euo pipefail
export LC_ALL=C

if [ $# -lt 1 ]; then
    echo "usage: tools/benchmark-qemu.sh PREBOOT [ROUNDS] [KERNEL | chain] [OPTION]..." >&2
    echo "The default is 10 rounds of Debian's Linux 6.12. The chain is OVMF, systemd-boot and that kernel." >&2
    exit 2
fi

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
samples=$root/firmware-images/samples
preboot=$1
rounds=${2:-10}
kernel=${3:-$("$root/tools/debian-kernel.sh" linux-image-6.12-amd64)}
shift $(($# < 3 ? $# : 3))

work=$(mktemp -d)
trap 'rm -rf -- "$work"' EXIT
report=$work/report

make_chain() {
    mkdir -p -- "$work/esp/EFI/BOOT" "$work/esp/loader/entries"
    cp -- "$("$root/tools/debian-package.sh" systemd-boot-efi usr/lib/systemd/boot/efi/systemd-bootx64.efi)" \
        "$work/esp/EFI/BOOT/BOOTX64.EFI"
    cp -- "$("$root/tools/debian-kernel.sh" linux-image-6.12-amd64)" "$work/esp/vmlinuz"
    printf 'linux /vmlinuz\ninitrd /ucode.img\noptions console=ttyS0 no_timer_check clearcpuid=141\n' \
        >"$work/esp/loader/entries/linux.conf"
    "$preboot" export "$samples" --format cpio -o "$work/esp/ucode.img" >/dev/null

    # So that both stages load, the firmware gets the sample with its revision lowered by 1, and its year raised to keep the sum.
    "$preboot" export "$samples" --signature 0x506e3 --format bin -o "$work/older.bin" >/dev/null
    printf '\xe2\x00\x57\x7e\x01' | dd of="$work/older.bin" bs=1 seek=4 conv=notrunc status=none
}

if [ "$kernel" = chain ]; then
    make_chain
    guest=(--uefi --microcode "$work/older.bin" --disk "$work/esp")
else
    guest=(--kernel "$kernel" --microcode "$samples")
fi

# The line with which the driver reports, from Linux 6.7 and before. It comes whether or not a patch loaded.
boot=("$preboot" qemu "${guest[@]}" --until 'microcode: (Current revision|Microcode Update Driver)' "$@")

run() {
    "${boot[@]}" "$@" >"$report" || { cat -- "$report" >&2; return 1; }
}

# Prints the wall time, and the processor time of the command with QEMU.
measure() {
    local TIMEFORMAT='%R %U %S'
    { time run "$@" 2>&3; } 3>&2 2>&1 | awk '{ print $1, $2 + $3 }'
}

# The two kinds take turns, so that a drift in the host's speed falls on both.
plain=()
bridged=()
run
for ((round = 1; round <= rounds; round++)); do
    plain+=("$(measure --plain)")
    bridged+=("$(measure)")
    echo "round $round: plain ${plain[-1]% *} s, bridged ${bridged[-1]% *} s" >&2
done

median() {
    local column=$1
    shift
    printf '%s\n' "$@" | cut -d' ' -f"$column" | sort -n | awk '{ v[NR] = $1 } END { print (v[int((NR + 1) / 2)] + v[int(NR / 2) + 1]) / 2 }'
}

row() {
    awk -v name="$1" -v plain="$(median "$2" "${plain[@]}")" -v bridged="$(median "$2" "${bridged[@]}")" \
        'BEGIN { printf "%-10s %7.2f s %7.2f s %6.2f\n", name, plain, bridged, bridged / plain }'
}

printf '%-10s %9s %9s %6s\n' median plain bridged ratio
row wall 1
row processor 2

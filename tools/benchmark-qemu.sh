#!/usr/bin/env bash
# Times whole "preboot qemu" commands that boot Linux to the same log line, with the bridge and without, and prints the ratio.
set -euo pipefail
export LC_ALL=C

if [ $# -lt 1 ]; then
    echo "usage: tools/benchmark-qemu.sh PREBOOT [ROUNDS] [KERNEL] [OPTION]...    (default: 10 rounds of Debian's Linux 6.12)" >&2
    exit 2
fi

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
preboot=$1
rounds=${2:-10}
kernel=${3:-$("$root/tools/debian-kernel.sh" linux-image-6.12-amd64)}
shift $(($# < 3 ? $# : 3))

# The line with which the driver reports, from Linux 6.7 and before. It comes whether or not a patch loaded.
boot=("$preboot" qemu --kernel "$kernel" --microcode "$root/firmware-images/samples"
    --until 'microcode: (Current revision|Microcode Update Driver)' "$@")

report=$(mktemp)
trap 'rm -f -- "$report"' EXIT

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

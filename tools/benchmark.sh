#!/usr/bin/env bash
# Runs the native executable beside its peers, and prints each ratio. Some have a target.
set -euo pipefail
export LC_ALL=C PATH=$PATH:/usr/sbin

if [ $# -lt 1 ] || [ ! -d "$1" ]; then
    echo "usage: tools/benchmark.sh INTEL-UCODE-FOLDER [--inner]    (--inner adds BenchmarkDotNet's inner loops)" >&2
    exit 2
fi

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/.." && pwd)
"$root/tools/install-deps.sh" benchmarks >&2
work=$(mktemp -d)
trap 'rm -rf -- "$work"' EXIT

# Everything goes by a short name inside the work folder, so that no command line needs quoting.
ln -s -- "$(realpath -- "$1")" "$work/release"
if [ -n "${PREBOOT_EXE:-}" ]; then
    cp -- "$PREBOOT_EXE" "$work/preboot"
else
    "$root/tools/publish.sh" "$work"
fi

cd -- "$work"
mkdir ten
for copy in {0..9}; do
    cp -rL release "ten/$copy"
done

iucode_tool -q --write-earlyfw=early.cpio release
small=$(find -L release -type f -printf '%s %p\n' | sort -n | awk 'NR == 1 { print $2 }')

machine() {
    printf 'vendor = "intel"\n[[packages]]\nsignature = 0x50654\nrevision = 0x02000043\ncount = %d\ncores = %d\nthreads-per-core = %d\n' "$@"
}
machine 32 128 2 >8192.toml
{ machine 3 128 2; machine 1 25 2 | tail -n +2; machine 1 1 1 | tail -n +2; } >819.toml
machine 1 4 2 >8.toml

# Prints the median time in milliseconds, and the peak memory in MB, of each of two commands.
measure() {
    hyperfine --shell=none --warmup "${WARMUP:-3}" --runs "${RUNS:-100}" --prepare 'rm -f out.cpio' --export-csv times.csv --style none "$@" >/dev/null 2>log \
        || { cat log >&2; exit 1; }
    local row=2 command
    for command in "$@"; do
        rm -f out.cpio
        # shellcheck disable=SC2086 # The command is meant to split into words.
        /usr/bin/time --format %M --output peak $command >/dev/null 2>&1
        awk -F, -v row=$((row++)) -v peak="$(tail -n 1 peak)" 'NR == row { printf "%f %f ", $(NF - 4) * 1000, peak * 1.024 / 1000 }' times.csv
    done
}

# compare TITLE TARGET CONDITION OURS PEER: the condition sees t and m (ours), and T and M (the peer's).
compare() {
    local figures
    figures=$(measure "$4" "$5")
    awk -v title="$1" -v target="$2" '{
        t = $1; m = $2; T = $3; M = $4
        printf "%-38s %8.1f %6.1f %9.1f %6.1f %7.2f  %-28s %s\n", title, t, m, T, M, T / t, target, target == "" ? "" : ('"$3"') ? "met" : "MISSED"
    }' <<<"$figures"
}

printf '%-38s %8s %6s %9s %6s %7s  %s\n' '' ms MB 'peer ms' MB 'peer/us' target
compare 'iucode-tool -q -l' '1.5 times' 'T >= 1.5 * t' './preboot iucode-tool -q -l release' 'iucode_tool -q -l release'
compare 'boot, against iucode_tool -l' 'no slower' 't <= T' './preboot boot --microcode release' 'iucode_tool -q -l release'
compare 'list, against iucode_tool -l' '' 1 './preboot list release' 'iucode_tool -q -l release'
compare 'iucode-tool --write-earlyfw' '' 1 \
    './preboot iucode-tool -q --write-earlyfw=out.cpio release' 'iucode_tool -q --write-earlyfw=out.cpio release'
compare 'iucode-tool -tr -l' '' 1 './preboot iucode-tool -q -tr -l early.cpio' 'iucode_tool -q -tr -l early.cpio'
compare 'boot of 8,192, against 819' '' 1 \
    './preboot boot 8192.toml --microcode release' './preboot boot 819.toml --microcode release'
compare 'list of ten releases, against one' '' 1 './preboot list ten' './preboot list release'
WARMUP=0 RUNS=3 compare '10,000 boots, against one of OVMF' '' 1 './preboot explore 8.toml --runs 10000 --microcode release' \
    './preboot qemu 8.toml --plain --firmware /usr/share/ovmf/OVMF.fd --until Interactive.Shell'
ln -s /usr/share/OVMF/OVMF_CODE_4M.fd ovmf.fd
WARMUP=0 RUNS=5 compare '1,000 of CpuMpPei, against one of OVMF' 'no slower' 't <= T' \
    './preboot explore 8.toml --runs 1000 --peim ovmf.fd:PcdPeim --peim ovmf.fd:CpuMpPei' \
    './preboot qemu 8.toml --plain --firmware /usr/share/ovmf/OVMF.fd --until Interactive.Shell'
dotnet build "$root/tools/benchmarks" --configuration Release --nologo --verbosity quiet >&2
instructions=$(dotnet "$root/artifacts/bin/PreBoot.Benchmarks/release/PreBoot.Benchmarks.dll" \
    count-instructions 8.toml 1000 ovmf.fd:PcdPeim ovmf.fd:CpuMpPei)
awk -F, -v count="$instructions" 'NR == 2 {
    printf "  %.0f instructions a boot; %.0f million a second, and %.0f million a second of processor time\n",
        count / 1000, count / $(NF - 4) / 1e6, count / ($(NF - 3) + $(NF - 2)) / 1e6
}' times.csv
compare 'iucode-tool -q -l of one small file' '' 1 "./preboot iucode-tool -q -l $small" "iucode_tool -q -l $small"

if [ "${2:-}" = --inner ]; then
    dotnet run --project "$root/tools/benchmarks" --configuration Release -- --filter '*' --job short --inProcess | grep '^|'
fi

#!/usr/bin/env bash
# Makes small, sound files of every format that PreBoot reads, from the synthetic samples and with the real tools.
set -euo pipefail

root=$(cd -- "$(dirname -- "${BASH_SOURCE[0]}")/../.." && pwd)
preboot=$1
samples=$root/firmware-images/samples
PATH=$PATH:/usr/sbin
cd -- "$2"
mkdir bundle text initrd compressed object flash cmdline machine jumps dump guest gdb module sections symbols code work

# One plain Intel patch, one with an extended table, and one AMD patch.
emit() { "$preboot" export "$samples" --signature 0x506e3 --signature 0x906a3 --signature 0xa00f11 --format "$@" &>/dev/null; }
intel() { "$preboot" export "$samples/SYNTHETIC-intel.bin" --signature 0x506e3 --signature 0x906a3 --format "$@" &>/dev/null; }
poke() { printf '%b' "$3" | dd of="$1" bs=1 seek=$(($2)) conv=notrunc status=none; }
dword() { printf '\\x%02x' $(($1 & 255)) $(($1 >> 8 & 255)) $(($1 >> 16 & 255)) $(($1 >> 24 & 255)); }

intel bin -o bundle/intel
cp "$samples/SYNTHETIC-amd.bin" bundle/amd
tail -c 5568 bundle/amd >bundle/amd-bare

intel dat -o text/dat
iconv -f UTF-8 -t UTF-16 text/dat >text/dat-utf16

emit cpio -o initrd/early
cat initrd/early <(gzip -nc initrd/early) >initrd/full

gzip -nc initrd/early >compressed/gzip
xz -0 -c initrd/early >compressed/xz
zstd -qc initrd/early >compressed/zstd
lz4 -qc initrd/early >compressed/lz4
lz4 -qlc initrd/early >compressed/lz4-legacy
bzip2 -1 -c initrd/early >compressed/bzip2
xz -0 --format=lzma -c initrd/early >compressed/lzma
cat <(echo Notes. | xz -0) bundle/amd >compressed/readme

emit elf -o object/xen.o
emit elf --elf32 -o object/xen32.o
emit linux-builtin -o object/linux.o
ld.lld --entry 0 object/linux.o -o object/vmlinux
printf '.section .ucode, "a"\n.incbin "initrd/early"\n.section .initrd, "a"\n.incbin "compressed/gzip"\n' >work/uki.s
printf '.section %s, "a"\n.ascii "%s"\n' .linux k .sdmagic 'systemd-stub 257' .profile ID=main .cmdline ro >>work/uki.s
clang --target=x86_64-windows -c work/uki.s -o work/uki.obj
lld-link /dll /noentry /timestamp:0 /out:work/uki work/uki.obj
cp work/uki object/
cp work/uki initrd/

# A bzImage is set-up sectors that point at a compressed kernel.
gzip -nc object/vmlinux >work/payload
truncate -s 1024 object/bzImage
poke object/bzImage 0x1f1 '\x01'
poke object/bzImage 0x202 'HdrS\x0f\x02'
poke object/bzImage 0x24c "$(dword "$(stat -c %s work/payload)")"
cat work/payload >>object/bzImage

emit boot-elf -o guest/boot-image
cp object/bzImage guest/

intel fv -o flash/volume
intel flash -o flash/image
cp flash/image flash/descriptor
poke flash/descriptor 0x10 "$(dword 0x0ff0a55a)$(dword 0x00040003)"
truncate -s 4096 work/bootblock
poke work/bootblock 0 '_FIT_   \x01\x00\x00\x00\x00\x01\x80'
poke work/bootblock 0xfc0 "$(dword 0xfffff000)"
echo 'FLASH@0xffff0000 0x10000 { FMAP 0x1000 COREBOOT(CBFS) }' >work/map.fmd
{
    fmaptool work/map.fmd work/map
    cbfstool flash/coreboot create -M work/map
    cbfstool flash/coreboot add -f work/bootblock -n bootblock -t bootblock -b -4096
    cbfstool flash/coreboot add -f bundle/intel -n cpu_microcode_blob.bin -t microcode -a 16
    ifittool -f flash/coreboot -r COREBOOT -a -n cpu_microcode_blob.bin -t 1 -s 8
} >work/log 2>&1 || { cat work/log >&2; exit 1; }

echo 'int count, *at = &count; static int Get(void) { return *at; } int _ModuleEntryPoint(void) { return Get(); }' >work/module.c
for target in i686 x86_64; do
    clang "--target=$target-windows" -c work/module.c -o work/module.obj
    lld-link /dll /entry:_ModuleEntryPoint /align:32 /filealign:32 /driver /safeseh:no /debug /timestamp:0 /pdbaltpath:Module.pdb \
        /out:work/module.efi "/map:symbols/$target" "/lldmap:symbols/$target-lld" work/module.obj
    cp work/module.efi "module/$target"
done
clang -ffunction-sections -c work/module.c -o work/module.o
ld --entry _ModuleEntryPoint -N -Ttext 0x180 --no-warn-rwx-segments -Map symbols/gnu work/module.o -o symbols/debug
echo '#define _PCD_TOKEN_gUefiCpuPkgTokenSpaceGuid_PcdCpuApLoopMode  5U' >symbols/AutoGen.c

# The sections of a PCD module. The fuzzer puts the file and the volume around them, since their checksums would stop most inputs.
dwords() { for each in "$@"; do printf '%b' "$(dword "$each")"; done; }
section() {
    local data
    data=$(mktemp -p work)
    cat >"$data"
    dwords $(($(stat -c %s "$data") + 4 | $1 << 24))
    truncate -s %4 "$data"
    cat "$data"
}
dwords 0x014c5a56 0x00280b01 80 0 0 0 100 12 0 0 0x7865742e 0x74 32 80 32 80 0 0 0 0x20 0xc3 0 0 0 0 80 12 0x3004 >module/te
{
    dwords 0x3c7d193c 0x4c14682c 0x2d558fa6 0x7e434fea 7 136 0 0 136 8 80 92 100 116 124 0 0 0x10003 1 0 \
        0x04000080 0x08000088 0x10000084 5 2 1 2 3 4 0x6261 0 0x30008 64 0 | section 0x19
    printf '\x02%016d\x06\x05\x04\x08' 0 | section 0x1b
    section 0x10 <module/i686
    printf 'A\0\0\0' | section 0x15
} >sections/plain
{
    dwords 0xee4e5898 0x42593914 0x7bdc6e9d 0xcf0394d7 0x10018
    printf '\x5d'
    dwords 0x1000 "$(stat -c %s sections/plain)" 0
    xz --format=raw --lzma1=dict=4KiB -c sections/plain
} | section 0x02 >sections/lzma
section 0x17 <flash/volume >sections/volume

# EFI compression: one block that has two words in each of its codes, and gives 8 zeros.
{ dwords 8; printf '\x01'; dwords 9 8; printf '\x00\x02\x20\x04\x30\x59\xdf\x22\x50'; } | section 0x01 >sections/efi

echo 'ucode=scan=1,-1,0x2,no-nmi,builtin=off dis_ucode_ldr microcode.force_minrev=Y microcode.amd_sha_check=off' >cmdline/all
cp "$root"/firmware-images/machines/* "$root"/tests/PreBoot.Simulation.Tests/Fixtures/format-*.toml machine/
cp "$root/src/PreBoot.Simulation/Checks/unsafe-jumps.toml" jumps/

for cpu in 0 1; do
    printf '%s\n' "------[ Logical CPU #$cpu ]------" "CPUID 00000000: 0000000B-756E6547-6C65746E-49656E69" \
        "CPUID 00000001: 000506E3-0${cpu}040800-00000000-10000000" "CPUID 0000000B: 00000001-00000002-00000100-0000000$cpu [SL 00]" \
        "CPUID 0000000B: 00000002-00000002-00000201-0000000$cpu [SL 01]" "CPUID 0000001A: 40000001-00000000-00000000-00000000" \
        "MSR 00000017: 0004-0000-0000-0000" "MSR 0000008B: 0000-00C2-0000-0000" >>dump/aida
    printf '%s\n' "CPU $cpu:" "   0x00000000 0x00: eax=0x00000010 ebx=0x68747541 ecx=0x444d4163 edx=0x69746e65" \
        "   0x00000001 0x00: eax=0x00a00f11 ebx=0x0${cpu}020800 ecx=0x00000000 edx=0x10000000" \
        "   0x80000008 0x00: eax=0x00003030 ebx=0x00000000 ecx=0x00001001 edx=0x00000000" \
        "   0x8000001e 0x00: eax=0x0000000$cpu ebx=0x00000100 ecx=0x00000000 edx=0x00000000" >>dump/cpuid
    printf '%b\n' "processor\t: $cpu" 'vendor_id\t: GenuineIntel' 'cpu family\t: 6' 'model\t\t: 94' 'model name\t: Made up' 'stepping\t: 3' \
        'microcode\t: 0xc2' 'physical id\t: 0' 'siblings\t: 2' "core id\t\t: $cpu" 'cpu cores\t: 2' "apicid\t\t: $cpu" '' >>dump/cpuinfo
done

# A stub's replies: it attaches, takes a breakpoint, and stops once at an RDMSR of the revision or a WRMSR of the load MSR.
session() {
    printf '%s\n' 'l<target><architecture>i386:x86-64</architecture></target>' OK 'T05thread:02;' OK \
        "$(printf '3010%028d%s%0600d' 0 "$1" 0)" "0f$2$(printf '%026d' 0)" "${@:3}" OK OK OK W00
}
hex() { od -An -v -tx1 -N"$1" bundle/intel | tr -d ' \n'; }
session 8b 32 >gdb/read
session 79 30 "$(hex 64)" "$(hex 2048)" >gdb/load

# Machine code with a call, a copy, a locked update, an MSR, a clock, SSE and an IPI. It is valid in 32-bit and in 64-bit mode.
for bits in 32 64; do
    printf '%s\n' .intel_syntax\ noprefix ".code$bits" 'call 2f; mov ecx, 100; rep movsd; lock xadd [ebx], eax; mov ecx, 0x8b; rdmsr' \
        '1: rdtsc; pause; cmp eax, 50000; jb 1b; movdqu xmm0, [esi]; pshufd xmm1, xmm0, 27; movdqu [edi], xmm1' \
        'mov eax, 0xfee00300; mov dword ptr [eax], 0xc4500; mov dword ptr [eax], 0xc4601; ret' \
        '2: enter 32, 0; sgdt [ebx]; mov eax, 7; cdq; idiv ebx; shld eax, edx, 3; out 0x80, al; leave; ret' >work/code.s
    clang -c work/code.s -o work/code.o
    ld.lld --oformat binary --entry 0 -Ttext 0 --image-base 0 work/code.o -o "code/$bits"
done

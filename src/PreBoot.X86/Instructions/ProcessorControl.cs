using Iced.Intel;
using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>CPUID, MSRs, waiting, and the hints that change nothing here (SDM volume 3, sections 2.8.4 to 2.8.7).</summary>
internal static class ProcessorControl
{
    public static void Define(InstructionSet set)
    {
        set.Add(Mnemonic.Cpuid, Cpuid);
        set.Add(Mnemonic.Rdmsr, (cpu, _) => cpu.EdxEax = cpu.ReadMsr((uint)cpu.Registers[Slot.Rcx]));
        set.Add(Mnemonic.Wrmsr, (cpu, _) => cpu.WriteMsr((uint)cpu.Registers[Slot.Rcx], cpu.EdxEax));
        set.Add(Mnemonic.Rdtsc, (cpu, _) => cpu.EdxEax = cpu.ReadTsc());
        set.Add(Mnemonic.Hlt, (cpu, _) => cpu.Halt());

        // MWAIT may end at any time, so code has to look at its memory again: that loop is what gets put to sleep.
        set.Add([Mnemonic.Pause, Mnemonic.Mwait], (cpu, _) => cpu.Pause());

        // There are no caches and no TLB, and memory is sequentially consistent.
        set.Add(
            [
                Mnemonic.Nop, Mnemonic.Reservednop, Mnemonic.Endbr32, Mnemonic.Endbr64, Mnemonic.Rdsspd, Mnemonic.Rdsspq,
                Mnemonic.Lfence, Mnemonic.Sfence, Mnemonic.Mfence, Mnemonic.Serialize, Mnemonic.Monitor,
                Mnemonic.Prefetchnta, Mnemonic.Prefetcht0, Mnemonic.Prefetcht1, Mnemonic.Prefetcht2, Mnemonic.Prefetchw,
                Mnemonic.Clflush, Mnemonic.Clflushopt, Mnemonic.Clwb, Mnemonic.Wbinvd, Mnemonic.Invd, Mnemonic.Invlpg,
            ],
            (_, _) => { });
    }

    private static void Cpuid(Core cpu, Op op)
    {
        ref RegisterFile registers = ref cpu.Registers;
        CpuidResult result = cpu.Cpuid((uint)registers[Slot.Rax], (uint)registers[Slot.Rcx]);
        (registers[Slot.Rax], registers[Slot.Rbx]) = (result.Eax, result.Ebx);
        (registers[Slot.Rcx], registers[Slot.Rdx]) = (result.Ecx, result.Edx);
    }
}

using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>
/// The page tables (SDM volume 3, chapter 4). Firmware maps memory to itself, so accesses are not translated. But a processor
/// that gets tables which do not even map its code would reset, and that must not pass.
/// </summary>
internal static class Paging
{
    private const ulong Present = 1 << 0, LargePage = 1 << 7;
    private const ulong FrameMask = 0x000F_FFFF_FFFF_F000, PdptMask = 0xFFFF_FFE0;
    private const int PageBits = 12;

    /// <summary>Call this when CR0 or CR3 has changed.</summary>
    public static void Check(Core cpu)
    {
        ulong address = cpu.InstructionAddress;
        if ((cpu.Cr0 & ControlBits.Paging) == 0)
        {
            return;
        }

        ulong physical = Translate(cpu, address)
            ?? throw cpu.Raise(Trap.PageFault, $"The page tables at 0x{cpu.Cr3:x} do not map the code that is executing.");
        if (physical != address)
        {
            throw cpu.Crash(CodeFindings.NotIdentityMapped(address, physical));
        }
    }

    private static ulong? Translate(Core cpu, ulong address)
    {
        (int levels, int indexBits, int entrySize, ulong table) = LayoutOf(cpu);
        PhysicalMemory memory = cpu.Processor.Machine.Memory;
        for (int shift = PageBits + ((levels - 1) * indexBits); ; shift -= indexBits)
        {
            ulong index = address >> shift & ((1ul << indexBits) - 1);
            ulong entry = memory.ReadValue(table + (index * (ulong)entrySize), entrySize);
            if ((entry & Present) == 0)
            {
                return null;
            }

            table = entry & FrameMask;
            if (shift == PageBits || (entry & LargePage) != 0)
            {
                ulong offsetMask = (1ul << shift) - 1;
                return (table & ~offsetMask) | (address & offsetMask);
            }
        }
    }

    private static (int Levels, int IndexBits, int EntrySize, ulong Table) LayoutOf(Core cpu)
    {
        if ((cpu.Processor.Efer & ControlBits.LongModeActive) != 0)
        {
            return ((cpu.Cr4 & ControlBits.FiveLevelPaging) != 0 ? 5 : 4, 9, sizeof(ulong), cpu.Cr3 & FrameMask);
        }

        return (cpu.Cr4 & ControlBits.PhysicalAddressExtension) != 0
            ? (3, 9, sizeof(ulong), cpu.Cr3 & PdptMask)
            : (2, 10, sizeof(uint), cpu.Cr3 & FrameMask);
    }
}

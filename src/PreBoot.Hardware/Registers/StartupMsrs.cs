using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>
/// The architectural MSRs that processor start-up uses: Intel SDM volume 4, table 2-2. A machine may declare any of them
/// itself, and its declaration wins.
/// </summary>
internal static class StartupMsrs
{
    public const uint TimeStampCounter = 0x10;
    public const uint ApicCurrentCount = 0x839;

    private const int VariableMtrrs = 8;
    private const ulong FixedAndWriteCombiningMtrrs = 0x500;
    private const ulong FastStrings = 1 << 0;

    // SYSCALL, LME and NXE. LMA follows CR0.PG, and ignores a write.
    private const ulong EferWritable = 0x901;
    private const ulong LongModeActive = 1 << 10;

    private static readonly BuiltInMsr[] Computed =
    [
        new(new(TimeStampCounter), "IA32_TIME_STAMP_COUNTER", null, cpu => cpu.ReadTsc(), WriteTsc),
        new(new(0xFE), "IA32_MTRRCAP", null, _ => FixedAndWriteCombiningMtrrs | VariableMtrrs),
        new(new(0xC000_0080), "IA32_EFER", null, cpu => cpu.Efer, WriteEfer),
    ];

    private static readonly Dictionary<Msr, (MsrDefinition Definition, Vendor? Vendor)> Stored = new[]
    {
        Register(0x3A, "IA32_FEATURE_CONTROL", Vendor.Intel),
        Register(0x1A0, "IA32_MISC_ENABLE", Vendor.Intel, FastStrings),
        Register(0x250, "IA32_MTRR_FIX64K_00000"),
        Register(0x258, "IA32_MTRR_FIX16K_80000"),
        Register(0x259, "IA32_MTRR_FIX16K_A0000"),
        Register(0x277, "IA32_PAT", resetValue: 0x0007_0406_0007_0406),
        Register(0x2FF, "IA32_MTRR_DEF_TYPE"),
        Register(0x982, "IA32_TME_ACTIVATE", Vendor.Intel),
        Register(0xC001_0010, "SYSCFG", Vendor.Amd),
        Register(0xC001_0131, "SEV_STATUS", Vendor.Amd),
    }
        .Concat(Numbers(8).Select(number => Register(0x268 + number, $"IA32_MTRR_FIX4K_{0xC0000 + (number * 0x8000):X}")))
        .Concat(Numbers(VariableMtrrs).Select(number => Register(0x200 + (2 * number), $"IA32_MTRR_PHYSBASE{number}")))
        .Concat(Numbers(VariableMtrrs).Select(number => Register(0x201 + (2 * number), $"IA32_MTRR_PHYSMASK{number}")))
        .ToDictionary(register => register.Definition.Msr);

    public static IEnumerable<Msr> StoredIndexes => Stored.Keys;

    public static bool IsX2Apic(Msr msr) => msr.Index is >= LocalApic.FirstMsr and <= LocalApic.LastMsr;

    public static BuiltInMsr? FindComputed(Msr msr) => Array.Find(Computed, candidate => candidate.Msr == msr);

    public static MsrDefinition? FindStored(Msr msr, Vendor vendor) =>
        Stored.TryGetValue(msr, out var found) && (found.Vendor ?? vendor) == vendor ? found.Definition : null;

    private static (MsrDefinition Definition, Vendor? Vendor) Register(
        uint index, string name, Vendor? vendor = null, ulong resetValue = 0) =>
        (new MsrDefinition(new Msr(index), name, Scope.Thread) { ResetValue = resetValue }, vendor);

    private static IEnumerable<uint> Numbers(int count) => Enumerable.Range(0, count).Select(number => (uint)number);

    private static bool WriteTsc(Processor cpu, ulong value)
    {
        cpu.TscOffset += value - cpu.ReadTsc();
        return true;
    }

    private static bool WriteEfer(Processor cpu, ulong value)
    {
        if ((value & ~(EferWritable | LongModeActive)) != 0)
        {
            return false;
        }

        cpu.Efer = (value & EferWritable) | (cpu.Efer & LongModeActive);
        return true;
    }
}

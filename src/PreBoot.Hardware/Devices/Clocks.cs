namespace PreBoot.Hardware;

/// <summary>The machine's counters, each a function of virtual time.</summary>
internal static class Clocks
{
    // The ACPI specification, 4.8.3.3.
    public const ulong AcpiTimerHertz = 3_579_545;
    public const ulong AcpiTimerMask = 0xFF_FFFF;

    public const uint CrystalHertz = 24_000_000;
    public const uint TscTicksPerCrystalTick = 100;

    public static ulong AcpiTimerAt(VirtualTime time) => Ticks(time.SincePowerOn, AcpiTimerHertz) & AcpiTimerMask;

    /// <summary>The clock of the APIC timer: Intel SDM volume 3A, 11.5.4.</summary>
    public static ulong CrystalHertzOf(Processor cpu) =>
        CpuidModel.Answer(cpu, CpuidModel.TscLeaf, 0).Ecx is not 0 and var stated ? stated : CrystalHertz;

    /// <summary>The rate that CPUID promises, even where a machine states the leaf: Intel SDM volume 3B, 20.7.3.</summary>
    public static ulong TscHertzOf(Processor cpu)
    {
        (uint denominator, uint numerator, _, _) = CpuidModel.Answer(cpu, CpuidModel.TscLeaf, 0);
        if (denominator == 0 || numerator == 0)
        {
            return (ulong)CrystalHertz * TscTicksPerCrystalTick;
        }

        return CrystalHertzOf(cpu) * numerator / denominator;
    }

    public static ulong Ticks(TimeSpan elapsed, ulong hertz) =>
        (ulong)((UInt128)(ulong)Math.Max(elapsed.Ticks, 0) * hertz / TimeSpan.TicksPerSecond);
}

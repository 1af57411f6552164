using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>The index of a model-specific register.</summary>
/// <param name="Index">What goes into ECX.</param>
public readonly record struct Msr(uint Index)
{
    /// <summary>IA32_PLATFORM_ID, Intel only. Bits 52:50 are the platform id.</summary>
    public static Msr PlatformId => new(0x17);

    /// <summary>IA32_APIC_BASE. Bit 8 is set on the BSP.</summary>
    public static Msr ApicBase => new(0x1B);

    /// <summary>IA32_BIOS_UPDT_TRIG, Intel only. Writing the address of a patch's data loads it.</summary>
    public static Msr BiosUpdateTrigger => new(0x79);

    /// <summary>
    /// IA32_MCU_ENUMERATION, Intel only. Bits 15:8 give the update scope if bit 0 is set; bit 4 offers staging.
    /// </summary>
    public static Msr McuEnumeration => new(0x7B);

    /// <summary>
    /// IA32_BIOS_SIGN_ID, with the revision in its upper half after CPUID. On AMD, in its lower half at all times.
    /// </summary>
    public static Msr BiosSignId => new(0x8B);

    /// <summary>IA32_ARCH_CAPABILITIES, Intel only. Bit 16 says that <see cref="McuEnumeration"/> exists.</summary>
    public static Msr ArchCapabilities => new(0x10A);

    /// <summary>IA32_MCU_STAGING_MBOX_ADDR, Intel only: the address of the package's staging mailbox.</summary>
    public static Msr StagingMailboxAddress => new(0x7A5);

    /// <summary>The patch loader, AMD only. Writing the address of a patch loads it.</summary>
    public static Msr AmdPatchLoader => new(0xC0010020);

    /// <summary>Whether time alone changes it, so that a loop which polls it is waiting.</summary>
    internal bool IsClock => Index is StartupMsrs.TimeStampCounter or StartupMsrs.ApicCurrentCount;

    /// <summary>"MSR 0x8b".</summary>
    public override string ToString() => $"MSR {Hex.Number(Index)}";

    internal static Msr LoadTriggerOf(Vendor vendor) => vendor == Vendor.Intel ? BiosUpdateTrigger : AmdPatchLoader;
}

/// <summary>One RDMSR or WRMSR, as observers see it.</summary>
internal readonly record struct MsrAccess(Msr Msr, ulong Value, bool IsWrite, bool Faulted);

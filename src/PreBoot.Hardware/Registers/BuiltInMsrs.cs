using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>An MSR whose value follows from the machine's state. A null or false answer, or none, means #GP.</summary>
internal sealed record BuiltInMsr(
    Msr Msr, string Name, Vendor? Vendor, Func<Processor, ulong?>? Read, Func<Processor, ulong, bool>? Write = null);

/// <summary>The MSRs that microcode loading needs.</summary>
internal static class BuiltInMsrs
{
    public const ulong HasMcuEnumeration = 1ul << 16;
    public const ulong UniformUpdate = 1ul << 0;
    public const ulong StagingOffered = 1ul << 4;
    public const ulong UniformPackageScope = 0x80;
    public const ulong UniformPlatformScope = 0xC0;

    // The two load MSRs are write-only, and their writes go to the update engine.
    public static readonly BuiltInMsr[] All =
    [
        new(Msr.PlatformId, "IA32_PLATFORM_ID", Vendor.Intel, cpu => PlatformIdField.Encode(cpu.Identity.PlatformId)),
        new(Msr.ApicBase, "IA32_APIC_BASE", null, cpu => cpu.ApicBase, (cpu, value) => cpu.Apic.WriteBase(value)),
        new(Msr.BiosUpdateTrigger, "IA32_BIOS_UPDT_TRIG", Vendor.Intel, null),
        new(Msr.McuEnumeration, "IA32_MCU_ENUMERATION", Vendor.Intel, cpu => McuFeatures(cpu) == 0 ? null : McuFeatures(cpu)),
        new(Msr.BiosSignId, "IA32_BIOS_SIGN_ID", Vendor.Intel, cpu => cpu.SignatureLatch, WriteSignatureLatch),
        new(Msr.BiosSignId, "PATCH_LEVEL", Vendor.Amd, cpu => cpu.Revision),
        new(Msr.ArchCapabilities, "IA32_ARCH_CAPABILITIES", Vendor.Intel, cpu => McuFeatures(cpu) == 0 ? 0 : HasMcuEnumeration),
        new(Msr.StagingMailboxAddress, "IA32_MCU_STAGING_MBOX_ADDR", Vendor.Intel, cpu => cpu.Package.Mailbox?.Address),
        new(Msr.AmdPatchLoader, "PATCH_LOADER", Vendor.Amd, null),
    ];

    public static BuiltInMsr? Find(Msr msr, Vendor vendor)
    {
        foreach (BuiltInMsr candidate in All)
        {
            if (candidate.Msr == msr && (candidate.Vendor ?? vendor) == vendor)
            {
                return candidate;
            }
        }

        return null;
    }

    private static bool WriteSignatureLatch(Processor cpu, ulong value)
    {
        cpu.SignatureLatch = value;
        return true;
    }

    private static ulong McuFeatures(Processor cpu) =>
        (cpu.Package.Mailbox is null ? 0 : StagingOffered) | cpu.Machine.Spec.UpdateScope switch
        {
            Scope.Package => UniformUpdate | (UniformPackageScope << 8),
            Scope.Platform => UniformUpdate | (UniformPlatformScope << 8),
            _ => 0,
        };
}

namespace PreBoot.Microcode;

/// <summary>Who made a processor or a patch.</summary>
public enum Vendor
{
    /// <summary>GenuineIntel.</summary>
    Intel,

    /// <summary>AuthenticAMD.</summary>
    Amd,
}

/// <summary>The one table of what sets the vendors apart, where that is a value and not a procedure.</summary>
internal static class VendorTraits
{
    // Intel SDM, volume 3A, "Microcode Update Facilities". AMD's are those that Linux and Xen go by.
    private static readonly Row Intel =
        new("Intel", "intel", "GenuineIntel", HasPlatformIds: true, RevisionShift: 32, TriggerOffset: IntelPatch.DataOffset);

    private static readonly Row Amd =
        new("AMD", "amd", "AuthenticAMD", HasPlatformIds: false, RevisionShift: 0, TriggerOffset: 0);

    extension(Vendor vendor)
    {
        /// <summary>The name in prose.</summary>
        public string DisplayName => RowOf(vendor).DisplayName;

        /// <summary>The name in machine files and JSON.</summary>
        public string Key => RowOf(vendor).Key;

        /// <summary>The twelve characters of CPUID leaf 0.</summary>
        public string CpuidName => RowOf(vendor).CpuidName;

        /// <summary>Whether processors of one signature differ by a platform id, and patches by a mask.</summary>
        public bool HasPlatformIds => RowOf(vendor).HasPlatformIds;

        /// <summary>The lowest bit of the revision in MSR 0x8B.</summary>
        public int RevisionShift => RowOf(vendor).RevisionShift;

        /// <summary>How far into a patch the address in the load MSR points: at Intel's data, and at AMD's header.</summary>
        public uint TriggerOffset => RowOf(vendor).TriggerOffset;

        /// <summary>A target's platform mask for a table, or a dash.</summary>
        public string DescribeMask(PatchTarget target) => vendor.HasPlatformIds ? Hex.Mask(target.PlatformMask) : "-";
    }

    private static Row RowOf(Vendor vendor) => vendor == Vendor.Intel ? Intel : Amd;

    private sealed record Row(
        string DisplayName, string Key, string CpuidName, bool HasPlatformIds, int RevisionShift, uint TriggerOffset);
}

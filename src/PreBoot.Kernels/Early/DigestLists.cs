using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>
/// Since AMD's old signatures can be forged, kernels load a Zen patch below the signing cutoff only if its SHA-256 is on a list.
/// The model knows which revisions are listed, and takes any patch of such a revision that is not synthetic to be the listed one.
/// </summary>
internal static class DigestLists
{
    /// <summary>On the lists of both Linux 6.12 and Xen.</summary>
    private static ReadOnlySpan<uint> Common =>
    [
        0x800126f, 0x800820d, 0x830107c, 0x860010d, 0x8608108, 0x8701034, 0x8a0000a, 0xa00107a, 0xa0011d5, 0xa0011d7,
        0xa001238, 0xa00123b, 0xa00820c, 0xa00820d, 0xa101148, 0xa10114c, 0xa101248, 0xa10124c, 0xa108108, 0xa108109,
        0xa20102d, 0xa20102e, 0xa201210, 0xa201211, 0xa404107, 0xa404108, 0xa500011, 0xa500012, 0xa601209, 0xa60120a,
        0xa704107, 0xa704108, 0xa705206, 0xa705208, 0xa708007, 0xa708008, 0xa70c005, 0xa70c008, 0xaa00116, 0xaa00215,
        0xaa00216,
    ];

    /// <summary>Superseded revisions, which only Linux lists.</summary>
    private static ReadOnlySpan<uint> LinuxOnly =>
    [
        0x8001227, 0x8001250, 0x800126e, 0x8301025, 0x8301055, 0x8301072, 0x830107a, 0x830107b, 0x8a00008, 0xa00104c,
        0xa00104e, 0xa001053, 0xa001058, 0xa001075, 0xa001078, 0xa001079, 0xa001143, 0xa001144, 0xa00115d, 0xa001173,
        0xa0011a8, 0xa0011ce, 0xa0011d1, 0xa0011d3, 0xa001223, 0xa001224, 0xa001227, 0xa001229, 0xa00122e, 0xa001231,
        0xa001234, 0xa001236, 0xa10113e, 0xa101144, 0xa10123e, 0xa101244, 0xaa00212, 0xaa00213,
    ];

    /// <summary>
    /// Whether the list applies: to Zen up to Zen 5, unless the running revision is known to be above its cutoff.
    /// </summary>
    public static bool AreConsulted(CpuIdentity cpu, uint running) =>
        cpu.Vendor == Vendor.Amd && !SigningCutoff.IsAbove(running)
        && cpu.Signature is { Family: 0x17 or 0x19 }
            or { Family: 0x1A, Model: <= 0x2F or (>= 0x40 and <= 0x4F) or (>= 0x60 and <= 0x7F) };

    public static bool XenLists(Patch patch) => !patch.IsSynthetic && Common.Contains(patch.Revision);

    public static bool LinuxLists(Patch patch) => XenLists(patch) || (!patch.IsSynthetic && LinuxOnly.Contains(patch.Revision));
}

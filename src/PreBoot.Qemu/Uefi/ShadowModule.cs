using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// A PEI module that serves EDK II's shadow microcode PPI. It gives patches to the MP initialisation of a firmware that has no
/// microcode region, as OVMF has none. It runs in place at any address, and needs PEI's memory to lie below 4 GiB.
/// </summary>
public static class ShadowModule
{
    internal const string Name = "PreBootShadowPei";

    /// <summary>The name of its file in a volume.</summary>
    internal static Guid FileName => new("5d0c8a27-3f6b-4c1e-9b74-7e57b007e1f2");

    /// <summary>Makes a PE image, such as <c>preboot boot --peim</c> runs, that holds the patches itself.</summary>
    /// <param name="patches">Those that EDK II can use are taken: Intel's, of whole KiB.</param>
    /// <param name="is64Bit">Whether it is for an X64 PEI phase, and not an IA32 one.</param>
    public static byte[] Build(IReadOnlyList<Patch> patches, bool is64Bit)
    {
        ShadowCode code = ShadowAssembler.Assemble(is64Bit, Usable(patches), storeAddress: null);
        return ToImage(code, is64Bit, imageBase: 0);
    }

    internal static IReadOnlyList<Patch> Usable(IEnumerable<Patch> patches) =>
        [.. patches.Where(patch => patch.Vendor == Vendor.Intel && patch.Size % 1024 == 0)];

    internal static byte[] ToImage(ShadowCode code, bool is64Bit, ulong imageBase) =>
        PeWriter.Build(is64Bit ? PeMachine.X64 : PeMachine.Ia32, imageBase, code.Bytes, Name);
}

namespace PreBoot.Microcode;

/// <summary>Converts between CPUID signatures and the two ways in which an AMD patch names its processor.</summary>
internal static class AmdEquivalence
{
    // Family 10h parts that take another part's patches, as the tables in AMD's own containers say.
    private static readonly (uint Signature, ushort Id)[] Aliases =
    [
        (0x100f23, 0x1022), (0x100f2a, 0x1020), (0x100f42, 0x1041), (0x100f52, 0x1041),
        (0x100f53, 0x1043), (0x100f63, 0x1043), (0x100f91, 0x1081),
    ];

    /// <summary>The signature without its base family, which is always 0xF.</summary>
    public static ushort IdOf(CpuSignature signature) => (ushort)(((signature.Value >> 8) & 0xFF00) | (signature.Value & 0xFF));

    /// <summary>From family 17h, the upper three bytes of a revision are the processor's family, model and stepping.</summary>
    public static CpuSignature SignatureOfRevision(uint revision) =>
        new(((revision >> 4) & 0x0FFF0000) | 0xF00 | ((revision >> 8) & 0xFF));

    /// <summary>The other way round: the lowest revision of a processor from family 17h.</summary>
    public static uint LowestRevisionOf(CpuSignature signature) =>
        ((signature.Value & 0x0FFF0000) << 4) | ((signature.Value & 0xFF) << 8);

    /// <summary>The processors that take a patch, going by its header alone.</summary>
    public static IEnumerable<CpuSignature> SignaturesOf(uint revision, ushort id)
    {
        var own = new CpuSignature(((id & 0xFF00u) << 8) | 0xF00 | (id & 0xFFu));
        return own.Family >= AmdFamily.Zen
            ? [SignatureOfRevision(revision)]
            : [own, .. Aliases.Where(alias => alias.Id == id).Select(alias => new CpuSignature(alias.Signature))];
    }
}

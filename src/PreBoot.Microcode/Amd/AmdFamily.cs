namespace PreBoot.Microcode;

/// <summary>What an AMD processor family fixes about its patches.</summary>
/// <param name="Number">The family, as CPUID gives it.</param>
/// <param name="UsualSize">The size of its shipped patches, which is how a bare one is delimited.</param>
/// <param name="MaxSize">The largest patch that its processors take.</param>
internal sealed record AmdFamily(int Number, int UsualSize, int MaxSize)
{
    public const int Zen = 0x17;

    private static readonly AmdFamily[] Known =
    [
        new(0x10, 960, 2048),
        new(0x11, 512, 2048),
        new(0x12, 960, 2048),
        new(0x14, 1568, 1824) { PreReleaseSize = 1383 },
        new(0x15, 2592, 4096) { PreReleaseSize = 2432 },
        new(0x16, 3424, 3458),
        new(0x17, 3200, 3200),
        new(0x19, 5568, 5568),
        new(0x1A, 14368, 15296),
    ];

    /// <summary>Some family 10h boards misbehave if these revisions are replaced, so loaders leave them alone.</summary>
    public static ReadOnlySpan<uint> FinalRevisions => [0x01000098, 0x0100009f, 0x010000af];

    public bool HasChecksum => Number <= 0x12;

    /// <summary>The size of its patches for engineering samples, where that differs.</summary>
    private int? PreReleaseSize { get; init; }

    public static AmdFamily? Find(int number)
    {
        foreach (AmdFamily family in Known)
        {
            if (family.Number == number)
            {
                return family;
            }
        }

        return null;
    }

    public static bool IsFinalRevision(uint revision) => FinalRevisions.Contains(revision);

    public int UsualSizeOf(AmdHeader header) => header.HasSampleModel && PreReleaseSize is { } size ? size : UsualSize;
}

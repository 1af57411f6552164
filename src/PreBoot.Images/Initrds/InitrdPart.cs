using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What is remembered of one file or section that a boot loader joins into the initrd.</summary>
/// <param name="Source">The file, and perhaps the section.</param>
/// <param name="File">The file.</param>
internal sealed record InitrdPart(string Source, BootInput File)
{
    /// <summary>Every patch in it, wherever it lies, and the damage.</summary>
    public PatchSet Microcode { get; init; } = PatchSet.Empty;

    public IReadOnlyList<EarlyFile> EarlyFiles { get; init; } = [];

    /// <summary>Why a kernel's search does not reach what follows this part; null if it does.</summary>
    public string? Stop { get; init; }

    /// <summary>How much was read: all of it, unless there is a <see cref="Stop"/>.</summary>
    public long Length { get; init; }

    public bool HasArchive { get; init; }

    /// <summary>Where it lies in a unified kernel image; null if it is the whole file.</summary>
    public PeSection? Section { get; init; }
}

/// <summary>A member of an archive that was meant for an early loader, whether or not one would find it.</summary>
/// <param name="File">The file that it is in.</param>
/// <param name="Source">The file and the member.</param>
/// <param name="Name">The member's path.</param>
/// <param name="Vendor">Whose loader it was meant for.</param>
/// <param name="Offset">Of its content: in its part, and once the parts are joined, in the initrd.</param>
/// <param name="Data">Its content.</param>
/// <param name="Microcode">The patches in it.</param>
internal sealed record EarlyFile(
    string File, string Source, string Name, Vendor Vendor, long Offset, ReadOnlyMemory<byte> Data, PatchSet Microcode)
{
    /// <summary>What keeps a kernel's search from it.</summary>
    public string? Obstacle { get; init; }

    /// <summary>Kernels compare only the start of the name.</summary>
    public bool IsAtKernelsPath => Name.StartsWith(EarlyArchive.PathOf(Vendor), StringComparison.Ordinal);

    /// <summary>Whether the patches stand in it as they are, neither compressed nor as text.</summary>
    public bool IsPlain => Microcode.WithDamaged.All(patch => Data.Span.Overlaps(patch.Bytes.Span));
}

using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The bytes that an early loader scans for its patch.</summary>
/// <param name="File">The user's file that they are in.</param>
/// <param name="Name">That file, and the member or section.</param>
/// <param name="Bytes">The bytes.</param>
/// <param name="Offset">Where they begin in what the boot loader puts on a page boundary. It decides their alignment.</param>
internal sealed record Blob(BootFile File, string Name, ReadOnlyMemory<byte> Bytes, long Offset = 0)
{
    /// <summary>The name of the one file that they are in, where <see cref="File"/> joins several.</summary>
    public string Container { get; init; } = File.Name;

    /// <summary>The kernel's walk of them, which every boot of a plan would repeat.</summary>
    public BlobScan? Scan { get; set; }

    /// <summary>Whether a patch that was read from the file lies in these very bytes.</summary>
    public bool Holds(Patch patch) => Bytes.Span.Overlaps(patch.Bytes.Span);

    public int OffsetOf(Patch patch) => Bytes.Span.Overlaps(patch.Bytes.Span, out int offset) ? offset : -1;
}

/// <summary>A patch at an address in the kernel's memory.</summary>
internal sealed record PlacedPatch(ulong Address, Patch Patch);

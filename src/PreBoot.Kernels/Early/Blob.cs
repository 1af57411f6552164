using System.Collections.Concurrent;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>The bytes that a loader scans for its patch.</summary>
/// <param name="File">The user's file that they are in.</param>
/// <param name="Name">That file, and the member or section.</param>
/// <param name="Bytes">The bytes.</param>
/// <param name="Offset">Where they begin in what the boot loader puts on a page boundary. It decides their alignment.</param>
internal sealed record Blob(BootFile File, string Name, ReadOnlyMemory<byte> Bytes, long Offset = 0)
{
    // Every boot of a plan would repeat the walk.
    private readonly ConcurrentDictionary<ScanRules, BlobScan> scans = [];

    /// <summary>The name of the one file that they are in, where <see cref="File"/> joins several.</summary>
    public string Container { get; init; } = File.Name;

    /// <summary>The files that they come from: that one, unless they are several bare files in a row.</summary>
    public IReadOnlyList<string> Inputs { get => field ?? [Container]; init; }

    /// <summary>The format of <c>preboot export</c> that makes such a file.</summary>
    public string Format { get; init; } = "cpio";

    public BlobScan Scan(ScanRules rules) =>
        scans.GetOrAdd(rules, _ => rules.Vendor == Vendor.Intel ? BlobScan.OfIntel(this, rules) : new AmdWalk(this, rules).Run());

    /// <summary>Whether a patch that was read from the file lies in these very bytes.</summary>
    public bool Holds(Patch patch) => Bytes.Span.Overlaps(patch.Bytes.Span);

    public int OffsetOf(Patch patch) => Bytes.Span.Overlaps(patch.Bytes.Span, out int offset) ? offset : -1;
}

/// <summary>A patch at an address in the kernel's memory.</summary>
internal sealed record PlacedPatch(ulong Address, Patch Patch);

using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>What a kernel's walk of a blob insists on.</summary>
/// <param name="Vendor">Whose format it expects.</param>
internal sealed record ScanRules(Vendor Vendor)
{
    /// <summary>Of which an Intel patch's size must be a multiple.</summary>
    public int SizeUnit { get; init; } = sizeof(uint);

    /// <summary>Whether it looks at an AMD container's equivalence table at all.</summary>
    public bool ReadsTable { get; init; } = true;

    /// <summary>Whether a table must be whole entries, ends at an empty one, and must be followed by a patch.</summary>
    public bool IsStrictOnTables { get; init; }

    /// <summary>Whether a table's last entry must be empty.</summary>
    public bool NeedsTableEnd { get; init; }

    /// <summary>An AMD patch of any family that is larger ends the walk.</summary>
    public int MaxPatchSize { get; init; } = int.MaxValue;

    public bool StopsAtChipsetPatch { get; init; }
}

/// <summary>The patches of one AMD container, or all of an Intel file's.</summary>
/// <param name="Patches">In their order.</param>
/// <param name="Table">The equivalence id that the kernel finds for each signature.</param>
internal sealed record PatchGroup(IReadOnlyList<Patch> Patches, IReadOnlyDictionary<CpuSignature, ushort>? Table = null);

/// <summary>
/// What a kernel's strict walk of a blob gives. Unlike our own reader, it stops at the first thing that it does not expect.
/// </summary>
/// <param name="Groups">The patches before the stop.</param>
/// <param name="StopOffset">Where it stopped.</param>
/// <param name="Defect">What is there, as the end of a sentence; null if it reached the end.</param>
/// <param name="IsStray">Whether that is filler, as against a damaged patch.</param>
internal sealed record BlobScan(IReadOnlyList<PatchGroup> Groups, int StopOffset, string? Defect = null, bool IsStray = false)
{
    /// <summary>Whether it stopped at a sound patch that is only too large for this processor's family.</summary>
    public bool IsAtLargerPatch { get; init; }

    public IEnumerable<Patch> Patches => Groups.SelectMany(group => group.Patches);

    public static BlobScan OfIntel(Blob blob, ScanRules rules)
    {
        List<Patch> patches = [];
        PatchGroup[] groups = [new(patches)];
        for (int offset = 0; offset < blob.Bytes.Length; offset += patches[^1].Size)
        {
            ReadOnlyMemory<byte> rest = blob.Bytes[offset..];
            if (IntelPatch.Parse(rest, new PatchOrigin(blob.Name, offset), out Finding? error) is not { } patch)
            {
                return IntelHeader.Resembles(rest.Span) ? Failed(groups, offset, error!.Summary) : Stray(blob, groups, offset);
            }

            if (patch.Verify() is [var first, ..])
            {
                return Failed(groups, offset, first.Summary);
            }

            if (patch.Size % rules.SizeUnit != 0)
            {
                return Failed(groups, offset, $"a patch whose size is no multiple of {rules.SizeUnit}");
            }

            patches.Add(patch);
        }

        return new(groups, blob.Bytes.Length);
    }

    public static BlobScan Failed(IReadOnlyList<PatchGroup> groups, int offset, string defect) =>
        new(groups, offset, $"the scan fails at offset {Hex.Number(offset)} ({defect})");

    public static BlobScan Stray(Blob blob, IReadOnlyList<PatchGroup> groups, int offset)
    {
        ReadOnlySpan<byte> rest = blob.Bytes.Span[offset..];
        int next = BundleParser.FindNext(rest, 0);
        int length = next < 0 ? rest.Length : next;
        string at = $"offset {Hex.Number(offset)}", stray = Plural.Of(length, "stray byte");
        string defect = next switch
        {
            0 => $"{at} has microcode that is the other vendor's, or not in a container",
            < 0 when offset > 0 => $"{stray} {(length == 1 ? "follows" : "follow")} the last patch ({at})",
            _ => $"{at} has {stray} where a patch or container should begin",
        };
        return new(groups, offset, defect, IsStray: true);
    }

    /// <summary>
    /// A patch that our own reader found in the blob, as the kernel sees it; null if the walk did not get there.
    /// </summary>
    public Patch? Find(Patch supplied) => Patches.FirstOrDefault(patch => patch.Bytes.Span.Overlaps(supplied.Bytes.Span));
}

using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>
/// What a kernel's strict walk of a blob gives. Unlike our own reader, it stops at the first thing that it does not expect.
/// </summary>
/// <param name="Groups">The patches before the stop: one group for Intel, one for each container for AMD.</param>
/// <param name="StopOffset">Where it stopped.</param>
/// <param name="Defect">What is there, as the end of a sentence; null if it reached the end.</param>
/// <param name="IsStray">Whether that is filler, as against a damaged patch.</param>
internal sealed record BlobScan(IReadOnlyList<IReadOnlyList<Patch>> Groups, int StopOffset, string? Defect, bool IsStray)
{
    public IEnumerable<Patch> Patches => Groups.SelectMany(group => group);

    public static BlobScan Of(Blob blob, Vendor vendor, int intelSizeUnit = 4) =>
        blob.Scan ??= vendor == Vendor.Intel ? OfIntel(blob, intelSizeUnit) : OfAmd(blob);

    private static BlobScan OfIntel(Blob blob, int sizeUnit)
    {
        List<Patch> patches = [];
        for (int offset = 0; offset < blob.Bytes.Length; offset += patches[^1].Size)
        {
            ReadOnlyMemory<byte> rest = blob.Bytes[offset..];
            IntelPatch? patch = IntelPatch.Frame(rest, new PatchOrigin(blob.Name, offset), out Finding? error);
            if (patch is null && !IntelHeader.Resembles(rest.Span))
            {
                return Stray(blob, [patches], offset);
            }

            string? defect = patch is null ? error!.Summary
                : patch.Verify() is [var first, ..] ? first.Summary
                : patch.Size % sizeUnit != 0 ? $"a patch whose size is no multiple of {sizeUnit}"
                : null;
            if (defect is not null)
            {
                return new([patches], offset, $"the scan fails at offset {Hex.Number(offset)} ({defect})", IsStray: false);
            }

            patches.Add(patch!);
        }

        return new([patches], blob.Bytes.Length, null, IsStray: false);
    }

    private static BlobScan OfAmd(Blob blob)
    {
        List<IReadOnlyList<Patch>> containers = [];
        int offset = 0;
        while (AmdContainer.StartsWithMagic(blob.Bytes.Span[offset..]))
        {
            var builder = new PatchSetBuilder();
            int? length = AmdContainer.Parse(blob.Bytes[offset..], new PatchOrigin(blob.Name, offset), builder);
            PatchSet set = builder.Build();

            // Kernels do not verify AMD's old checksum; the processor does.
            if (length is null || !set.IsWhole)
            {
                Finding defect = set.Findings.First(finding =>
                    finding.Severity == Severity.Error && finding.Code != FindingCode.BadChecksum);
                long at = defect.Location!.Offset!.Value;
                containers.Add([.. set.WithDamaged.Where(patch => patch.Origin.Offset < at)]);
                return new(containers, (int)at, $"the scan fails at offset {Hex.Number(at)} ({defect.Summary})", IsStray: false);
            }

            containers.Add(set.WithDamaged);
            offset += length.Value;
        }

        return offset < blob.Bytes.Length ? Stray(blob, containers, offset) : new(containers, offset, null, IsStray: false);
    }

    private static BlobScan Stray(Blob blob, IReadOnlyList<IReadOnlyList<Patch>> groups, int offset)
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
}

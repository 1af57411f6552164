using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Finds and checks the patches of each input, in one pass over its bytes.</summary>
internal sealed class BundleIndexer(ToolConsole console, bool isStrict)
{
    // A file that is nothing but false headers would have a search sum its bytes without end.
    private const long SearchAllowance = 256 << 20;
    private const int SearchAllowancePerByte = 16;

    private int signatureCount;

    /// <summary>Indexes patches that follow one another with no gaps. A damaged one is stepped over by its own size.</summary>
    /// <returns>The size of the bundle.</returns>
    public int Walk(ReadOnlySpan<byte> bytes, Bundle into)
    {
        into.Defect = bytes.StartsWith(IntelHeader.VersionOne) ? null : PatchRules.UnknownFormat;
        for (int offset = 0; offset < bytes.Length && into.Defect is null;)
        {
            ReadOnlySpan<byte> rest = bytes[offset..];
            if (rest.Length < IntelHeader.Size || new IntelHeader(rest).TotalSize is var size && (size % 4 != 0 || size > rest.Length))
            {
                into.Defect = PatchRules.InvalidData;
                break;
            }

            Add(into, offset, rest, PatchRules.FindDefect(rest, isStrict));
            offset += (int)size;
            into.Defect = size == 0 ? PatchRules.InvalidData : null;
        }

        return bytes.Length;
    }

    /// <summary>Indexes the intact patches at any offset, as if they had been cut out and joined.</summary>
    /// <returns>Their total size.</returns>
    public int Search(ReadOnlySpan<byte> bytes, Bundle into)
    {
        long allowance = SearchAllowance + ((long)bytes.Length * SearchAllowancePerByte);
        List<int> found = [];
        int total = 0;
        for (int offset = 0; bytes[offset..].IndexOf(IntelHeader.VersionOne) is >= 0 and int distance;)
        {
            offset += distance;
            ReadOnlySpan<byte> rest = bytes[offset..];
            int size = PatchRules.IsPlausible(rest) ? (int)new IntelHeader(rest).TotalSize : 0;
            if ((allowance -= size) < 0)
            {
                throw new PreBootException(CompatibilityFindings.TooManyFalseHeaders(into.Name));
            }

            if (size == 0 || PatchRules.FindDefect(rest, isStrict: false) is not null)
            {
                offset++;
                continue;
            }

            found.Add(offset);
            total += size;
            offset += size;
        }

        int left = total;
        foreach (int offset in found)
        {
            var header = new IntelHeader(bytes[offset..]);
            bool isAccepted = left >= PatchRules.MinSize && (!isStrict || PatchRules.IsConventional(header));
            Add(into, offset, bytes[offset..], isAccepted ? null : PatchRules.InvalidData);
            left -= (int)header.TotalSize;
        }

        DescribeRuns(into.Patches, total);
        return total;
    }

    private void Add(Bundle bundle, int offset, ReadOnlySpan<byte> bytes, string? defect)
    {
        var patch = new BundledPatch(bundle, offset, bytes, defect);
        bundle.Patches.Add(patch);
        signatureCount += Math.Max(patch.Targets.Length, 1);
        if (signatureCount > PatchSetBuilder.MaxPatches)
        {
            throw new PreBootException(PatchFindings.OverLimit(bundle.Name, PatchSetBuilder.MaxPatches, "patches and signatures"));
        }
    }

    private void DescribeRuns(List<BundledPatch> patches, int total)
    {
        int runs = 0;
        for (int first = 0, last = 0; last < patches.Count; last++)
        {
            int end = patches[last].Offset + patches[last].Size;
            if (last + 1 == patches.Count || patches[last + 1].Offset != end)
            {
                int start = patches[first].Offset;
                console.Say(3, $"microcode scan: microcode block at position {start} with {last - first + 1} microcode(s), size {end - start} bytes");
                first = last + 1;
                runs++;
            }
        }

        console.Say(3, $"microcode scan: found {runs} microcode block(s) with {patches.Count} microcode(s), total size: {total} bytes");
    }
}

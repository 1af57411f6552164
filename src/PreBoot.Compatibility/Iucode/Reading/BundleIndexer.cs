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
    public int Walk(ReadOnlySpan<byte> input, Bundle into)
    {
        int offset = 0;
        while (input.Length - offset >= IntelHeader.Size)
        {
            ReadOnlySpan<byte> rest = input[offset..];
            uint size = new IntelHeader(rest).TotalSize;
            if (offset == 0 && !rest.StartsWith(IntelHeader.VersionOne))
            {
                into.Defect = IucodeRules.UnknownFormat;
                return input.Length;
            }

            if (size % 4 != 0 || size > rest.Length)
            {
                break;
            }

            Add(new BundledPatch(into, offset, rest, IucodeRules.FindDefect(rest, isStrict)));
            offset += (int)size;

            // Here the original, with --ignore-broken, reads the same header again without end.
            if (size == 0)
            {
                break;
            }
        }

        into.Defect = offset < input.Length ? IucodeRules.InvalidData : null;
        return input.Length;
    }

    /// <summary>Indexes the intact patches at any offset, as if they had been cut out and joined.</summary>
    /// <returns>Their total size.</returns>
    public int Search(ReadOnlySpan<byte> input, Bundle into)
    {
        long allowance = SearchAllowance + ((long)input.Length * SearchAllowancePerByte);
        int total = 0;
        int offset = 0;
        while (input[offset..].IndexOf(IntelHeader.VersionOne) is >= 0 and int distance)
        {
            offset += distance;
            ReadOnlySpan<byte> rest = input[offset..];
            int size = IucodeRules.IsPlausible(rest) ? (int)new IntelHeader(rest).TotalSize : 0;
            if ((allowance -= size) < 0)
            {
                throw new PreBootException(CompatibilityFindings.TooManyFalseHeaders(into.Name));
            }

            if (size == 0 || IucodeRules.FindDefect(rest, isStrict: false) is not null)
            {
                offset++;
                continue;
            }

            bool isRefused = isStrict && !IucodeRules.IsConventional(new(rest));
            Add(new BundledPatch(into, offset, rest, isRefused ? IucodeRules.InvalidData : null));
            total += size;
            offset += size;
        }

        // Once joined, the last ones may have too few bytes after their start.
        int left = total;
        foreach (BundledPatch patch in into.Patches)
        {
            patch.Defect = left < IucodeRules.MinSize ? IucodeRules.InvalidData : patch.Defect;
            left -= patch.Size;
        }

        DescribeRuns(into.Patches, total);
        return total;
    }

    private void Add(BundledPatch patch)
    {
        patch.Bundle.Patches.Add(patch);
        signatureCount += Math.Max(patch.Targets.Length, 1);
        if (signatureCount > PatchSetBuilder.MaxPatches)
        {
            throw new PreBootException(
                PatchFindings.OverLimit(patch.Bundle.Name, PatchSetBuilder.MaxPatches, "patches and signatures"));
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
                console.Say(3, $"microcode scan: microcode block at position {start} "
                    + $"with {last - first + 1} microcode(s), size {end - start} bytes");
                first = last + 1;
                runs++;
            }
        }

        console.Say(
            3, $"microcode scan: found {runs} microcode block(s) with {patches.Count} microcode(s), total size: {total} bytes");
    }
}

using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Finds and checks the patches of each input, in one pass over its bytes. Threads may share one.</summary>
internal sealed class BundleIndexer(ToolConsole console, bool isStrict)
{
    // A file that is nothing but false headers would have a search sum its bytes without end.
    private const long SearchAllowance = 256 << 20;
    private const int SearchAllowancePerByte = 16;

    private int signatureCount;

    /// <summary>Indexes patches that follow one another with no gaps. A damaged one is stepped over by its own size.</summary>
    /// <returns>The size of the bundle.</returns>
    public int Walk(ByteWindow input, Bundle into)
    {
        Span<byte> header = stackalloc byte[IntelHeader.Size];
        int offset = 0;
        while (input.Length - offset >= IntelHeader.Size)
        {
            var check = new PatchCheck(input, offset, header);
            uint size = check.Header.TotalSize;
            if (offset == 0 && check.Header.Version != 1)
            {
                into.Defect = PatchCheck.UnknownFormat;
                return input.Length;
            }

            if (size % 4 != 0 || size > input.Length - offset)
            {
                break;
            }

            Add(new BundledPatch(into, offset, check, check.FindDefect(isStrict)));
            offset += (int)size;

            // Here the original, with --ignore-broken, reads the same header again without end.
            if (size == 0)
            {
                break;
            }
        }

        into.Defect = offset < input.Length ? PatchCheck.InvalidData : null;
        return input.Length;
    }

    /// <summary>Indexes the intact patches at any offset, as if they had been cut out and joined.</summary>
    /// <returns>Their total size.</returns>
    public int Search(ByteWindow input, Bundle into)
    {
        Span<byte> header = stackalloc byte[IntelHeader.Size];
        long allowance = SearchAllowance + ((long)input.Length * SearchAllowancePerByte);
        int total = 0;
        int offset = 0;
        while ((offset = input.Find(IntelHeader.VersionOne, offset)) >= 0 && input.Length - offset >= PatchCheck.MinSize)
        {
            var check = new PatchCheck(input, offset, header);
            int size = check.IsPlausible ? (int)check.Header.TotalSize : 0;
            if ((allowance -= size) < 0)
            {
                throw new PreBootException(CompatibilityFindings.TooManyFalseHeaders(into.Name));
            }

            if (size == 0 || check.FindDefect(isStrict: false) is not null)
            {
                offset++;
                continue;
            }

            Add(new BundledPatch(into, offset, check, isStrict && !check.IsConventional ? PatchCheck.InvalidData : null));
            total += size;
            offset += size;
        }

        // Once joined, the last ones may have too few bytes after their start.
        int left = total;
        foreach (BundledPatch patch in into.Patches)
        {
            patch.Defect = left < PatchCheck.MinSize ? PatchCheck.InvalidData : patch.Defect;
            left -= patch.Size;
        }

        DescribeRuns(into.Patches, total);
        return total;
    }

    private void Add(BundledPatch patch)
    {
        patch.Bundle.Patches.Add(patch);
        if (Interlocked.Add(ref signatureCount, Math.Max(patch.Targets.Length, 1)) > PatchSetBuilder.MaxPatches)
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

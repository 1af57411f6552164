using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Holds a FIT against the patches that the image really has. Editing flash moves them, and tools forget the table.
/// </summary>
internal static class FitCheck
{
    private static ReadOnlySpan<byte> EmptySlot => [0xFF, 0xFF, 0xFF, 0xFF];

    public static IEnumerable<Finding> Run(FlashImage flash, FitTable fit, FlashLayout layout)
    {
        Dictionary<long, Patch> patchAt = [];
        foreach (Patch patch in flash.Microcode.WithDamaged.OfType<IntelPatch>())
        {
            patchAt[patch.Origin.Offset] = patch;
        }

        HashSet<Patch> listed = [];
        byte lastType = 0;
        foreach (FitEntry entry in fit.Entries.Where(entry => entry.Type != FitEntry.UnusedType))
        {
            if (entry.IsMicrocode && lastType > FitEntry.MicrocodeType)
            {
                yield return FlashFindings.OutOfOrder(flash, fit, entry, lastType);
            }

            lastType = entry.Type;
            if (!entry.IsMicrocode)
            {
                continue;
            }

            if (flash.OffsetOf(entry.Address) is { } offset && patchAt.TryGetValue(offset, out Patch? patch))
            {
                listed.Add(patch);
            }

            if (FindFault(flash, entry, patchAt, layout) is { } cause)
            {
                yield return FlashFindings.StaleEntry(flash, fit, entry, cause);
            }
        }

        if (patchAt.Count == 0 && fit.Entries.Count(entry => entry.IsMicrocode) is > 0 and int count)
        {
            yield return FlashFindings.NothingBehindFit(flash, fit, count);
        }

        // Images with a recovery copy of the firmware hold each patch twice, and list it once.
        HashSet<string> listedHashes = listed.Count == patchAt.Count ? [] : [.. listed.Select(patch => patch.Sha256)];
        foreach (Patch patch in flash.Microcode.Patches.OfType<IntelPatch>())
        {
            if (!listed.Contains(patch) && !listedHashes.Contains(patch.Sha256))
            {
                yield return FlashFindings.NotListed(flash, patch);
            }
        }
    }

    private static string? FindFault(FlashImage flash, FitEntry entry, Dictionary<long, Patch> patchAt, FlashLayout layout)
    {
        if (flash.OffsetOf(entry.Address) is not { } offset)
        {
            return $"The image is mapped from {Hex.Number(flash.Address)} to 4 GiB, so nothing is there.";
        }

        if (entry.Address % Alignment.OfPatch != 0)
        {
            return "A processor takes a patch only from an address that is a multiple of 16.";
        }

        // A loader asks less of a header than a search does.
        if (patchAt.ContainsKey(offset) || IntelHeader.IsSound(flash.Bytes.Span[offset..]))
        {
            return null;
        }

        if (patchAt.FirstOrDefault(pair => new Extent((int)pair.Key, pair.Value.Size).Contains(offset)).Value is { } around)
        {
            return $"That is {offset - around.Origin.Offset} bytes into {around}, which begins at "
                + $"{Hex.Number(flash.AddressOf(around.Origin.Offset))}.";
        }

        return !flash.Bytes.Span[offset..].StartsWith(EmptySlot) ? "No patch begins there, and it is not an empty slot."
            : layout.Areas.Count > 0 && !layout.Areas.Any(area => area.Extent.Contains(offset))
            ? "That is erased flash outside any microcode file."
            : null;
    }
}

using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// Holds the FITs against the patches that the image really has. Editing flash moves them, and tools forget the table.
/// </summary>
internal sealed class FitCheck
{
    private readonly FlashImage flash;
    private readonly FlashLayout layout;
    private readonly Dictionary<long, Patch> patchAt = [];
    private readonly HashSet<Patch> listed = [];

    private FitCheck(FlashImage flash, FlashLayout layout)
    {
        this.flash = flash;
        this.layout = layout;
        foreach (Patch patch in flash.Microcode.WithDamaged.OfType<IntelPatch>())
        {
            patchAt[patch.Origin.Offset] = patch;
        }
    }

    private static ReadOnlySpan<byte> EmptySlot => [0xFF, 0xFF, 0xFF, 0xFF];

    public static IReadOnlyList<Finding> Run(FlashImage flash, IReadOnlyList<FitTable> tables, FlashLayout layout)
    {
        var check = new FitCheck(flash, layout);
        List<Finding> findings = [.. tables.SelectMany(check.CheckTable)];
        return tables.Count == 0 ? [] : [.. findings, .. check.FindUnlisted()];
    }

    private IEnumerable<Finding> CheckTable(FitTable fit)
    {
        byte lastType = 0;
        foreach (FitEntry entry in fit.Entries.Where(entry => entry.Type != FitEntry.UnusedType))
        {
            if (entry.IsMicrocode && lastType > FitEntry.MicrocodeType)
            {
                yield return FlashFindings.OutOfOrder(flash, fit, entry, lastType);
            }

            lastType = entry.Type;
            if (entry.IsMicrocode && Follow(fit, entry) is { } cause)
            {
                yield return FlashFindings.StaleEntry(flash, fit, entry, cause);
            }
        }

        FitEntry[] entries = [.. fit.Entries.Where(entry => entry.IsMicrocode)];
        if (patchAt.Count == 0 && entries.Length > 0)
        {
            yield return FlashFindings.NothingBehindFit(flash, fit, entries.Length);
        }

        FitEntry[] tooLow =
            [.. entries.Where(entry => entry.Address < FitTable.LowestAddress && fit.Block.OffsetOf(entry.Address) is not null)];
        if (fit.Address < FitTable.LowestAddress || tooLow.Length > 0)
        {
            yield return FlashFindings.OutOfReach(flash, fit, tooLow);
        }
    }

    private IEnumerable<Finding> FindUnlisted()
    {
        // Images with a recovery copy of the firmware hold each patch twice, and list it once.
        HashSet<string> listedHashes = listed.Count == patchAt.Count ? [] : [.. listed.Select(patch => patch.Sha256)];
        return flash.Microcode.Patches.OfType<IntelPatch>()
            .Where(patch => !listed.Contains(patch) && !layout.IsInUpdatableSlot(patch.Origin.Offset))
            .Where(patch => !listedHashes.Contains(patch.Sha256))
            .Select(patch => FlashFindings.NotListed(flash, patch));
    }

    /// <summary>Notes the patch that an entry points at. Returns what is wrong with the entry, or null.</summary>
    private string? Follow(FitTable fit, FitEntry entry)
    {
        if (fit.Block.OffsetOf(entry.Address) is not { } offset)
        {
            return $"The image is mapped from {Hex.Number(flash.Address)} to 4 GiB, so nothing is there.";
        }

        if (patchAt.TryGetValue(offset, out Patch? patch))
        {
            listed.Add(patch);
        }

        if (entry.Address % Alignment.OfPatch != 0)
        {
            return "A processor takes a patch only from an address that is a multiple of 16.";
        }

        // A loader asks less of a header than a search does.
        if (patch is not null || IntelHeader.IsSound(flash.Bytes.Span[offset..]))
        {
            return null;
        }

        if (patchAt.FirstOrDefault(pair => new Extent((int)pair.Key, pair.Value.Size).Contains(offset)).Value is { } around)
        {
            return $"That is {offset - around.Origin.Offset} bytes into {around}, which begins at "
                + $"{Hex.Number(fit.Block.AddressOf(around.Origin.Offset))}.";
        }

        if (!flash.Bytes.Span[offset..].StartsWith(EmptySlot))
        {
            return "No patch begins there, and it is not an empty slot.";
        }

        return layout.MayHoldSlot(offset) ? null : "That is erased flash outside any microcode file.";
    }
}

using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What can be wrong with a flash image.</summary>
internal static class FlashFindings
{
    private const int MaxDefects = 1000;
    private const string RebuildFit = "Rebuild the FIT after moving patches (ifittool -a does that for coreboot).";

    public static Finding StaleEntry(FlashImage flash, FitTable fit, FitEntry entry, string cause) =>
        new(FindingCode.StaleFitEntry, Severity.Error,
            $"stale {fit.Name} entry {entry.Index} points at {Hex.Number(entry.Address)}", cause, RebuildFit)
        { Location = LocationOf(flash, fit, entry) };

    public static Finding StalePointer(FlashImage flash, BootBlock block, uint pointer, int tableOffset) =>
        new(FindingCode.StaleFitPointer, Severity.Error,
            $"the {FitTable.NameIn(block)} pointer leads to {Hex.Number(pointer)}, where there is no FIT",
            $"The table is at {Hex.Number(block.AddressOf(tableOffset))} "
            + (block.SwapSize == 0
                ? "if the file ends at 4 GiB. "
                : $"once the top blocks of {ByteSize.Format(block.SwapSize)} are swapped. ")
            + "The processor will not find it.",
            "Set the pointer at 0xffffffc0, or check that the file is a whole image with nothing appended.")
        { Location = new(flash.Source, block.PointerOffset) };

    public static Finding BadTable(FlashImage flash, FitTable fit, string cause) =>
        new(FindingCode.DamagedFit, Severity.Error, $"damaged {fit.Name}", cause, RebuildFit)
        { Location = new(flash.Source, fit.Offset) };

    public static Finding OutOfReach(FlashImage flash, FitTable fit, IReadOnlyList<FitEntry> entries)
    {
        string what = fit.Address < FitTable.LowestAddress
            ? $"The table itself is at {Hex.Number(fit.Address)}"
            : $"It lists microcode at {Names.Join([.. entries.Select(entry => Hex.Number(entry.Address))])}";
        return new(FindingCode.FitOutOfReach, Severity.Error, $"the {fit.Name} leads below the top 16 MiB of flash",
            $"{what}. At reset a processor reads nothing below {Hex.Number(FitTable.LowestAddress)}.",
            "Move the table and its patches into the top 16 MiB. If they do not fit, take fewer patches or smaller slots.")
        { Location = new(flash.Source, fit.Offset) };
    }

    public static Finding Compressed(Patch patch, bool hasMappedCopy) =>
        new(FindingCode.CompressedPatch, hasMappedCopy ? Severity.Note : Severity.Warning,
            $"{patch} is compressed, and so out of the processor's reach",
            "No FIT entry can point at it. It is loaded only if firmware unpacks its volume and then looks there.",
            hasMappedCopy
                ? "Nothing needs doing: the image has an uncompressed copy too."
                : "To have it loaded at reset, put it in an uncompressed volume and list it in the FIT.")
        { Location = Location.Of(patch.Origin) };

    public static Finding NotAllSearched(Finding obstacle) =>
        new(FindingCode.SectionNotUnpacked, Severity.Note, "not every section of the firmware volumes was searched for patches",
            $"The first obstacle: {obstacle.Summary}. {obstacle.Cause}",
            "A processor cannot load from a compressed section. To see every obstacle, run preboot modules on the image.")
        { Location = obstacle.Location };

    public static Finding OutOfOrder(FlashImage flash, FitTable fit, FitEntry entry, byte typeBefore) =>
        new(FindingCode.FitOutOfOrder, Severity.Warning, $"{fit.Name} entry {entry.Index} is out of order",
            $"It is for microcode (type 1) and follows an entry of type {Hex.Number(typeBefore)}, but types must ascend.",
            RebuildFit)
        { Location = LocationOf(flash, fit, entry) };

    public static Finding NotListed(FlashImage flash, Patch patch) =>
        new(FindingCode.NotInFit, Severity.Warning, $"no FIT entry points at {patch}",
            $"It is at {Hex.Number(flash.AddressOf(patch.Origin.Offset))}. "
            + "The processor will not load it at reset, nor will firmware that goes by the FIT.",
            RebuildFit)
        { Location = Location.Of(patch.Origin) };

    public static Finding BadStructure(PatchOrigin origin, string what, string cause) =>
        new(FindingCode.DamagedFlashStructure, Severity.Error, $"damaged {what}", cause,
            "Read the chip or build the image again.")
        { Location = Location.Of(origin) };

    /// <exception cref="PreBootException">There are more defects than anyone would read.</exception>
    public static void AddDamage(this List<Finding> findings, PatchOrigin origin, string what, string cause) =>
        findings.AddWithinLimit(BadStructure(origin, what, cause), origin.Source);

    /// <inheritdoc cref="AddDamage"/>
    public static void AddWithinLimit(this List<Finding> findings, Finding finding, string source) =>
        findings.Add(findings.Count < MaxDefects
            ? finding
            : throw new PreBootException(FileFindings.OverLimit(source, $"more than {MaxDefects} defects")));

    public static Finding NotUnpacked(PatchOrigin origin, string encoding) =>
        new(FindingCode.SectionNotUnpacked, Severity.Warning, "a section was not unpacked, so what it holds is not seen",
            $"Its encoding is {encoding}. PreBoot unpacks EFI, Tiano, LZMA and Brotli compression.",
            "Name the volume or module from the build folder, where it is not yet packed.")
        { Location = Location.Of(origin) };

    public static Finding LeftOver(PatchOrigin origin, string area, int length) =>
        new(FindingCode.LeftOverBytes, Severity.Warning, $"{length} bytes in {area} are neither a patch nor padding",
            "They may be what is left of a removed patch, or a patch that has lost its header or is compressed.",
            "Put the patch back, or erase them to 0xff.")
        { Location = Location.Of(origin) };

    public static Finding NothingBehindFit(FlashImage flash, FitTable fit, int entries) =>
        new(FindingCode.NothingBehindFit, Severity.Warning, $"no {fit.Name} entry leads to a patch",
            $"The table lists {Plural.Of(entries, "place")} for microcode, and the image holds none.",
            "If the microcode file was removed, add it again and rebuild the FIT.")
        { Location = new(flash.Source, fit.Offset) };

    public static Finding SlotTooSmall(Patch patch, int slotSize, int needed) =>
        new(FindingCode.SlotTooSmall, Severity.Error, $"{patch} does not fit a slot of {ByteSize.Format(slotSize)}",
            $"It is the largest, and needs {needed / 1024} KiB.",
            $"Give --slot-size {needed / 1024}K or more, or select fewer patches.")
        { Location = Location.Of(patch.Origin) };

    public static Finding TooLarge(string cause) =>
        new(FindingCode.TooLargeForFlash, Severity.Error, "the patches do not fit a flash chip", cause,
            "Select fewer patches, or a smaller --slot-size.");

    private static Location LocationOf(FlashImage flash, FitTable fit, FitEntry entry) =>
        new(flash.Source, fit.Offset + (entry.Index * FitTable.EntrySize));
}

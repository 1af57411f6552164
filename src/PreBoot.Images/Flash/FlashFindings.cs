using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What can be wrong with a flash image.</summary>
internal static class FlashFindings
{
    private const int MaxDefects = 1000;
    private const string RebuildFit = "Rebuild the FIT after moving patches (ifittool -a does that for coreboot).";

    public static Finding StaleEntry(FlashImage flash, FitTable fit, FitEntry entry, string cause) =>
        new(FindingCode.StaleFitEntry, Severity.Error, $"stale FIT entry {entry.Index} points at {Hex.Number(entry.Address)}",
            cause, RebuildFit)
        { Location = LocationOf(flash, fit, entry) };

    public static Finding StalePointer(FlashImage flash, uint pointer, int tableOffset) =>
        new(FindingCode.StaleFitPointer, Severity.Error, $"the FIT pointer leads to {Hex.Number(pointer)}, where there is no FIT",
            $"The table is at {Hex.Number(flash.AddressOf(tableOffset))} if the file ends at 4 GiB. "
            + "The processor will not find it.",
            "Set the pointer at 0xffffffc0, or check that the file is a whole image with nothing appended.")
        { Location = new(flash.Source, flash.Bytes.Length - FitTable.PointerDistance) };

    public static Finding BadTable(FlashImage flash, int offset, string cause) =>
        new(FindingCode.DamagedFit, Severity.Error, "damaged FIT", cause, RebuildFit) { Location = new(flash.Source, offset) };

    public static Finding OutOfOrder(FlashImage flash, FitTable fit, FitEntry entry, byte typeBefore) =>
        new(FindingCode.FitOutOfOrder, Severity.Warning, $"FIT entry {entry.Index} is out of order",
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
        new(FindingCode.NothingBehindFit, Severity.Warning, "no FIT entry leads to a patch",
            $"The table lists {Plural.Of(entries, "place")} for microcode, and the image holds none.",
            "If the microcode file was removed, add it again and rebuild the FIT.")
        { Location = new(flash.Source, flash.OffsetOf(fit.Address)) };

    public static Finding SlotTooSmall(Patch patch, int slotSize, int needed) =>
        new(FindingCode.SlotTooSmall, Severity.Error, $"{patch} does not fit a slot of {ByteSize.Format(slotSize)}",
            $"It is the largest, and needs {needed / 1024} KiB.",
            $"Give --slot-size {needed / 1024}K or more, or select fewer patches.")
        { Location = Location.Of(patch.Origin) };

    public static Finding TooLarge(string cause) =>
        new(FindingCode.TooLargeForFlash, Severity.Error, "the patches do not fit a flash chip", cause,
            "Select fewer patches, or a smaller --slot-size.");

    private static Location LocationOf(FlashImage flash, FitTable fit, FitEntry entry) =>
        new(flash.Source, flash.OffsetOf(fit.Address) + (entry.Index * FitTable.EntrySize));
}

namespace PreBoot.Microcode;

/// <summary>What can be wrong with a patch or a bundle.</summary>
internal static class PatchFindings
{
    private const string GetAgain = "Replace the file with a fresh copy from the vendor's release.";

    public static Finding NotMicrocode(PatchOrigin origin, long length) =>
        new(FindingCode.NotMicrocode, Severity.Error, "no microcode in this file",
            length == 0 ? "It is empty." : $"None of its {length} bytes begin an Intel patch, an AMD container or an AMD patch.",
            "Check the path, or name the folder that holds the vendor's files.")
        { Location = new(origin.Source) };

    public static Finding Unsupported(PatchOrigin origin, string kind) =>
        new(FindingCode.UnsupportedPatch, Severity.Error, $"{kind} microcode is not supported",
            "PreBoot reads Intel's patches, and AMD's from family 10h on. The kernels' loaders take no others either.",
            "Leave it out of the inputs.")
        { Location = Location.Of(origin) };

    public static Finding Truncated(PatchOrigin origin, string what, long needed, long available) =>
        Damage(FindingCode.TruncatedPatch, origin, $"truncated {what}", $"It needs {needed} bytes, and {available} are left.");

    public static Finding BadHeader(PatchOrigin origin, string what, string cause) =>
        Damage(FindingCode.BadPatchHeader, origin, $"invalid {what} header", cause);

    public static Finding BadChecksum(Patch patch, string cause) =>
        Damage(FindingCode.BadChecksum, patch.Origin, $"bad checksum in {patch}", cause);

    public static Finding BadExtendedTable(Patch patch, int offset, string cause) =>
        Damage(FindingCode.BadExtendedTable, patch.Origin.Advance(offset), $"bad extended signature table in {patch}", cause);

    public static Finding NoHeader(PatchOrigin origin, int length) =>
        Damage(FindingCode.NoPatchHeader, origin, $"{length} bytes that are not a patch",
            "A patch should begin here, but there is no valid header.");

    public static Finding StrayBytes(PatchOrigin origin, int length) =>
        new(FindingCode.StrayBytes, Severity.Warning, $"{Plural.Of(length, "stray byte")}",
            "They belong to no patch. Kernels give up on a microcode file that holds anything else.",
            "Rebuild the file with preboot export, which writes only patches.")
        { Location = Location.Of(origin) };

    public static Finding NotInEquivalenceTable(AmdPatch patch) =>
        new(FindingCode.NotInEquivalenceTable, Severity.Warning, $"{patch} is missing from its container's equivalence table",
            $"No entry before the table's end has id 0x{patch.EquivalenceId:x4}, "
                + "so a loader that uses the table will not find it.",
            "Rebuild the container with preboot export.")
        { Location = Location.Of(patch.Origin) };

    public static Finding OverLimit(string? source, int limit, string what) =>
        new(FindingCode.TooManyPatches, Severity.Error, $"more than {limit} {what}",
            "That is far beyond any release, so reading stopped.",
            "Check that the input is microcode, or read fewer files at once.")
        { Location = source is null ? null : new(source) };

    private static Finding Damage(string code, PatchOrigin origin, string summary, string cause) =>
        new(code, Severity.Error, summary, cause, GetAgain) { Location = Location.Of(origin) };
}

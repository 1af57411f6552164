namespace PreBoot.Microcode;

/// <summary>PB01xx: what can be wrong with a patch or a bundle.</summary>
internal static class PatchFindings
{
    public const string NotMicrocodeCode = "PB0100";
    public const string BadChecksumCode = "PB0103";
    public const string StrayBytesCode = "PB0106";

    private const string GetAgain = "Replace the file with a fresh copy from the vendor's release.";

    public static Finding NotMicrocode(PatchOrigin origin, long length) =>
        new(NotMicrocodeCode, Severity.Error, "no microcode in this file",
            length == 0 ? "It is empty." : $"None of its {length} bytes begin an Intel patch, an AMD container or an AMD patch.",
            "Check the path, or name the folder that holds the vendor's files.")
        { Location = new(origin.Source) };

    public static Finding Truncated(PatchOrigin origin, string what, long needed, long available) =>
        Damage("PB0101", origin, $"truncated {what}", $"It needs {needed} bytes, and {available} are left.");

    public static Finding BadHeader(PatchOrigin origin, string what, string cause) =>
        Damage("PB0102", origin, $"invalid {what} header", cause);

    public static Finding BadChecksum(Patch patch, string cause) =>
        Damage(BadChecksumCode, patch.Origin, $"bad checksum in {patch}", cause);

    public static Finding BadExtendedTable(Patch patch, int offset, string cause) =>
        Damage("PB0104", patch.Origin.Advance(offset), $"bad extended signature table in {patch}", cause);

    public static Finding NoHeader(PatchOrigin origin, int length) =>
        Damage("PB0105", origin, $"{length} bytes that are not a patch",
            "A patch should begin here, but there is no valid header.");

    public static Finding StrayBytes(PatchOrigin origin, int length) =>
        new(StrayBytesCode, Severity.Warning, $"{Plural.Of(length, "stray byte")}",
            "They belong to no patch. Kernels give up on a microcode file that holds anything else.",
            "Rebuild the file with preboot export, which writes only patches.")
        { Location = Location.Of(origin) };

    public static Finding NotInEquivalenceTable(AmdPatch patch) =>
        new("PB0107", Severity.Warning, $"{patch} is missing from its container's equivalence table",
            $"No entry before the table's end has id 0x{patch.EquivalenceId:x4}, "
                + "so a loader that uses the table will not find it.",
            "Rebuild the container with preboot export.")
        { Location = Location.Of(patch.Origin) };

    public static Finding OverLimit(string? source, int limit, string what) =>
        new("PB0108", Severity.Error, $"more than {limit} {what}", "That is far beyond any release, so reading stopped.",
            "Check that the input is microcode, or read fewer files at once.")
        { Location = source is null ? null : new(source) };

    private static Finding Damage(string code, PatchOrigin origin, string summary, string cause) =>
        new(code, Severity.Error, summary, cause, GetAgain) { Location = Location.Of(origin) };
}

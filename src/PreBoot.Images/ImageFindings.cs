using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What can be wrong with an archive, an object or a text around the patches.</summary>
internal static class ImageFindings
{
    /// <summary>Whether a finding ends the reading of one layer only, as against a limit, which ends it all.</summary>
    public static bool IsDamage(Finding finding) =>
        finding.Code is FindingCode.DamagedContainer or FindingCode.UnsupportedCompression or FindingCode.BadDat;

    public static Finding AtMostWarning(this Finding finding) =>
        finding.Severity == Severity.Error ? finding with { Severity = Severity.Warning } : finding;

    /// <summary>The command that makes a sound early archive of a file's patches, beside that file.</summary>
    public static string RebuildCommand(string source) => RebuildCommand([source], "cpio", options: "");

    /// <summary>The same for several files, in any format. Each option has a space in front.</summary>
    public static string RebuildCommand(IReadOnlyList<string> sources, string format, string options)
    {
        string ending = format switch { "cpio" => ".cpio", "bin" => ".bin", "dir" => "", _ => ".o" };
        string output =
            sources.Any(source => Path.GetFileName(source) == $"ucode{ending}") ? $"mended{ending}" : $"ucode{ending}";
        IEnumerable<string> inputs = sources.Select(source =>
            PlainText.ShellWord(source == InputFile.NameOf(InputFile.StandardInput) ? InputFile.StandardInput : source));
        return $"preboot export {string.Join(' ', inputs)}{options} --format {format} -o {output}";
    }

    public static Finding Damaged(PatchOrigin origin, string format, string cause) =>
        new(FindingCode.DamagedContainer, Severity.Error, $"damaged {format}", cause,
            "Copy or build the file again; it may have been cut short.")
        { Location = Location.Of(origin) };

    public static Finding Unsupported(PatchOrigin origin, string format) =>
        new(FindingCode.UnsupportedCompression, Severity.Error, $"{format} compression is not supported",
            "PreBoot reads gzip, bzip2, lzma, xz, zstd and lz4.",
            $"Decompress it with {format} first.")
        { Location = Location.Of(origin) };

    public static Finding BadDat(Location location, string summary) =>
        new(FindingCode.BadDat, Severity.Error, summary,
            "A .dat file holds 32-bit numbers such as 0x00000001, separated by commas, and /* comments */.",
            "Mend that line, or get the file again.")
        { Location = location };

    public static Finding FoundBySearch(string source, int count) =>
        new(FindingCode.FoundBySearch, Severity.Note, $"found {Plural.Of(count, "patch")} by searching",
            "The file is in no format that PreBoot knows, so a patch that is compressed or has lost its header is not seen.",
            "To be sure of them all, read the vendor's own files.")
        { Location = new(source) };

    public static Finding NoMicrocodeIn(string source, string format) =>
        new(FindingCode.NotMicrocode, Severity.Error, $"no microcode in this {format}", "No part of it holds a patch.",
            "Check the path, and the step that should have put microcode there.")
        { Location = new(source) };

    public static Finding IgnoredByKernel(string member, string initrd, string cause) =>
        new(FindingCode.IgnoredByKernel, Severity.Error, "a kernel will not load this microcode at boot", cause,
            $"Build an archive to put in front: {RebuildCommand(initrd)}")
        { Location = new(member) };

    public static Finding Superseded(string member, string taken) =>
        new(FindingCode.HiddenEarlyFile, Severity.Note, "a kernel will not look at this file",
            $"It takes {taken}, which comes first and has the same patches or newer ones.", "Nothing needs doing.")
        { Location = new(member) };

    public static Finding EmptyMember(string member) =>
        new(FindingCode.EmptyEarlyFile, Severity.Warning, "the early microcode file is empty",
            "A kernel takes it all the same, and looks no further.",
            "Check the step that builds the initrd: it selected no patch.")
        { Location = new(member) };

    public static Finding Misaligned(string member, long offset) =>
        new(FindingCode.MisalignedInInitrd, Severity.Warning, "the patches are not 16-byte aligned",
            $"They begin at {Hex.Number(offset)} of the initrd, where kernels load them. Intel's manual asks for the alignment.",
            "Rebuild the archive with preboot export --format cpio, which aligns them.")
        { Location = new(member) };
}

using System.Text;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>A kernel, an initrd, or a unified kernel image (UKI) that holds both.</summary>
internal sealed record GuestFile(ReadOnlyMemory<byte> Bytes, string Source)
{
    public bool IsUnified => Section(".linux") is not null;

    public ReadOnlyMemory<byte> Kernel => Section(".linux") ?? Bytes;

    public string? CommandLine =>
        Section(".cmdline") is { } text ? Encoding.UTF8.GetString(text.Span).Trim('\0', '\n', ' ') : null;

    /// <exception cref="PreBootException">It cannot be read.</exception>
    public static GuestFile Read(string path) => new(InputFile.Read(path), InputFile.NameOf(path));

    /// <summary>It need not hold microcode, and whether the rest of it is sound is for the guest to say.</summary>
    public PatchSet FindPatches()
    {
        PatchSet found = MicrocodeReader.Read(Bytes, Source);
        IEnumerable<Finding> findings = found.Findings
            .Where(finding => finding.Code != FindingCode.NotMicrocode)
            .Select(finding => ImageFindings.IsDamage(finding) ? finding.AtMostWarning() : finding);
        return new PatchSet(found.Patches, found.WithDamaged, [.. findings], isWhole: true);
    }

    private ReadOnlyMemory<byte>? Section(string name) =>
        PeImage.Recognizes(Bytes.Span) ? PeImage.FindSection(Bytes, Source, name)?.Memory : null;
}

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

    /// <summary>The stub of a UKI hands the kernel these two sections as one initrd.</summary>
    public IEnumerable<ReadOnlyMemory<byte>> InitrdParts =>
        IsUnified ? [Section(".ucode") ?? default, Section(".initrd") ?? default] : [Bytes];

    /// <exception cref="PreBootException">It cannot be read.</exception>
    public static GuestFile Read(string path) => new(InputFile.Read(path), InputFile.NameOf(path));

    /// <summary>Joins initrds as a boot loader does, each at a multiple of 4.</summary>
    public static ReadOnlyMemory<byte> Join(IEnumerable<ReadOnlyMemory<byte>> initrds)
    {
        using var joined = new MemoryStream();
        foreach (ReadOnlyMemory<byte> initrd in initrds.Where(initrd => !initrd.IsEmpty))
        {
            joined.Position = joined.Length.AlignUp(4);
            joined.Write(initrd.Span);
        }

        return joined.GetBuffer().AsMemory(0, (int)joined.Length);
    }

    /// <summary>It need not hold microcode, and whether the rest of it is sound is for the guest to say.</summary>
    public PatchSet FindPatches()
    {
        PatchSet found = MicrocodeReader.Read(Bytes, Source);
        IEnumerable<Finding> findings = found.Findings
            .Where(finding => finding.Code != PatchFindings.NotMicrocodeCode)
            .Select(finding => ImageFindings.IsDamage(finding) ? finding with { Severity = Severity.Warning } : finding);
        return new PatchSet(found.Patches, found.WithDamaged, [.. findings], isWhole: true);
    }

    private ReadOnlyMemory<byte>? Section(string name) =>
        PeImage.Recognizes(Bytes.Span) ? PeImage.FindSection(Bytes, Source, name)?.Memory : null;
}

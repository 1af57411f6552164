using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What to export, in what form, and where to.</summary>
/// <param name="Inputs">Files, folders or <c>-</c>.</param>
/// <param name="Format">The form.</param>
/// <param name="Output">A file or <c>-</c>; for some formats a folder.</param>
internal sealed record ExportRequest(IReadOnlyList<string> Inputs, ExportFormat Format, string Output)
{
    public PatchFilter Filter { get; init; } = new();

    /// <summary>Boots a machine on the patches and returns those of its shadowed region, superseded ones included.</summary>
    public Func<PatchSet, IReadOnlyList<Patch>>? Shadow { get; init; }

    /// <summary>Builds <see cref="ExportFormat.BootElf"/>, which takes an assembler that this project does without.</summary>
    public Func<IReadOnlyList<Patch>, byte[]>? BuildBootElf { get; init; }

    public bool Overwrite { get; init; }

    /// <summary>Whether a warning, like an error, keeps the output from being written.</summary>
    public bool Strict { get; init; }

    /// <summary>Whether to go on with the intact patches when some input is damaged.</summary>
    public bool SkipDamaged { get; init; }

    /// <summary>An initrd to put behind a <see cref="ExportFormat.Cpio"/> archive.</summary>
    public string? Initrd { get; init; }

    /// <summary>
    /// The value of <c>SOURCE_DATE_EPOCH</c>, the time of an archive's members. Without it, they date from 1970.
    /// </summary>
    public string? SourceDateEpoch { get; init; }

    public bool Is32Bit { get; init; }

    /// <summary>Whether to leave the start and end symbols of <see cref="ExportFormat.Elf"/> to a linker script.</summary>
    public bool OmitSymbols { get; init; }

    /// <summary>The room for each patch in a firmware volume.</summary>
    public int? SlotSize { get; init; }
}

/// <param name="Patches">What went in, or would have.</param>
/// <param name="Findings">Of the input, the selection and the format.</param>
/// <param name="IsWritten">False if the findings kept the output from being written.</param>
internal sealed record ExportResult(IReadOnlyList<Patch> Patches, IReadOnlyList<Finding> Findings, bool IsWritten);

using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Packaging;

/// <summary>What to export, in what form, and where to.</summary>
/// <param name="Inputs">Files, folders or <c>-</c>.</param>
/// <param name="Format">The form.</param>
/// <param name="Output">A file or <c>-</c>; for some formats a folder.</param>
public sealed record ExportRequest(IReadOnlyList<string> Inputs, ExportFormat Format, string Output)
{
    /// <summary>Which patches. By default, the newest for each processor.</summary>
    public PatchFilter Filter { get; init; } = new();

    /// <summary>A machine whose shadowed region is exported: what its firmware copies to memory, older patches too.</summary>
    public MachineDefinition? Machine { get; init; }

    /// <summary>The Linux whose release folders count in a firmware folder. By default the running one.</summary>
    public string? KernelRelease { get; init; }

    /// <summary>Whether to replace what is at the output.</summary>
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

    /// <summary>Whether an object is for i386 and not x86-64.</summary>
    public bool Is32Bit { get; init; }

    /// <summary>Whether to leave the start and end symbols of <see cref="ExportFormat.Elf"/> to a linker script.</summary>
    public bool OmitSymbols { get; init; }

    /// <summary>The room for each patch in a firmware volume, or in <see cref="ExportFormat.Bin"/> as a bare region.</summary>
    public int? SlotSize { get; init; }
}

/// <summary>What came of an export.</summary>
/// <param name="Patches">What went in, or would have.</param>
/// <param name="Findings">Of the input, the selection, and the output as a kernel would take it.</param>
/// <param name="IsWritten">False if the findings kept the output from being written.</param>
public sealed record ExportResult(IReadOnlyList<Patch> Patches, IReadOnlyList<Finding> Findings, bool IsWritten);

using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Doctor;

/// <summary>How a system fares.</summary>
public enum Verdict
{
    /// <summary>The next boot ends on the newest installed revision, or a newer one.</summary>
    Pass,

    /// <summary>A finding fails it.</summary>
    Fail,

    /// <summary>Nothing is known to be wrong, but something that matters could not be checked.</summary>
    Unknown,

    /// <summary>There is no patch for a processor, installed or in the boot files.</summary>
    NoPatch,

    /// <summary>The system loads no microcode of its own: it is a guest, or its processors are of another kind.</summary>
    NotApplicable,
}

/// <summary>Which microcode a Linux system runs, has installed and will load at its next boot, and why.</summary>
public sealed class Diagnosis
{
    private static readonly string[] Doubts =
        [FindingCode.CouldNotCheck, FindingCode.ShouldHaveLoaded, FindingCode.ReliesOnFirmware, FindingCode.KernelLogComplains];

    private readonly bool strict;

    private Diagnosis(SystemFiles files, bool strict)
    {
        this.strict = strict;
        Running = new RunningSystem(files);
        Forecast = Running.Vendor is null ? null : new Examination(files, Running).Run();
        IEnumerable<Finding> findings = Forecast?.Findings
            ?? [DoctorFindings.NotModelled(Running.Processors is [var first, ..] ? first.VendorId : null)];
        Findings = [.. findings.OrderByDescending(finding => finding.Severity)];
        Kinds = Forecast is null ? [] : ProcessorKind.Of(Running, Forecast);
        Files = files.Uses;
        Root = files.Root;
    }

    /// <summary>Errors first, then warnings, then notes.</summary>
    public IReadOnlyList<Finding> Findings { get; }

    /// <summary>Whether no finding fails it. That is not yet a pass: see <see cref="Verdict"/>.</summary>
    public bool Ok => !Findings.Any(finding => finding.Severity.Fails(strict));

    /// <summary>How the system fares.</summary>
    public Verdict Verdict => this switch
    {
        { Ok: false } => Verdict.Fail,
        _ when Has(FindingCode.HostLoadsMicrocode, FindingCode.ProcessorNotModelled) => Verdict.NotApplicable,
        _ when Has(Doubts) => Verdict.Unknown,
        _ when Has(FindingCode.NoPatch) => Verdict.NoPatch,
        _ => Verdict.Pass,
    };

    internal string Root { get; }

    internal RunningSystem Running { get; }

    /// <summary>Null if the processors are not modelled.</summary>
    internal Forecast? Forecast { get; }

    internal IReadOnlyList<ProcessorKind> Kinds { get; }

    internal IReadOnlyList<FileUse> Files { get; }

    /// <summary>The verdict and its reason, in a line.</summary>
    internal string Headline => Verdict switch
    {
        Verdict.Fail => $"FAIL: {Findings[0].Summary}",
        Verdict.NotApplicable => $"NOT APPLICABLE: {Findings[0].Summary}",
        Verdict.Unknown => $"UNKNOWN: {Findings.First(finding => Doubts.Contains(finding.Code)).Summary}",
        Verdict.NoPatch => "NO PATCH: no microcode for this processor is installed, so it keeps the firmware's",
        _ when Findings is [{ Severity: Severity.Warning }, ..] => $"PASS, with a warning: {Findings[0].Summary}",
        _ when Has(FindingCode.RebootDue) => "PASS: the next boot loads newer microcode; reboot to get it",
        _ when Forecast is { Installed: [] } => "PASS: the boot files have microcode, and none is installed to compare it with",
        _ => "PASS: the microcode is up to date with what is installed, and stays so at the next boot",
    };

    /// <summary>Examines this computer, or the system under a folder. It needs no root, and changes nothing.</summary>
    /// <param name="root">What stands for <c>/</c>. Nothing outside it is read.</param>
    /// <param name="strict">Whether warnings fail it.</param>
    /// <exception cref="PreBootException">There is no such folder, or its <c>/proc/cpuinfo</c> is missing or damaged.</exception>
    public static Diagnosis Of(string root = "/", bool strict = false)
    {
        FileFindings.RefuseEmpty(root, FindingCode.MissingFile);
        return FileStatus.Of(root).Kind == FileKind.Missing
            ? throw new PreBootException(FileFindings.Missing(root))
            : new(new SystemFiles(root), strict);
    }

    /// <summary>The fields of a boot's report, for the next boot, and more.</summary>
    public string ToJson() => DoctorJson.Serialize(this);

    /// <summary>The verdict and the findings.</summary>
    public override string ToString() => string.Join('\n', [Headline, .. Findings]);

    private bool Has(params string[] codes) => Findings.Any(finding => codes.Contains(finding.Code));
}

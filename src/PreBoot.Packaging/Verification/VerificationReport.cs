using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>Everything that is wrong with some files as they stand: not only whether patches can be got out of them.</summary>
public sealed class VerificationReport
{
    private VerificationReport(PathReader read, IReadOnlyList<Standing>? standings, IReadOnlyList<Finding> findings)
    {
        (Patches, Standings, Findings) = (read.Microcode.Patches, standings, findings);
        Inputs = [.. read.Contents.Select(content => content.Name).Distinct()];
    }

    /// <summary>The intact patches.</summary>
    public IReadOnlyList<Patch> Patches { get; }

    /// <summary>Errors are what makes a loader refuse or miss a patch.</summary>
    public IReadOnlyList<Finding> Findings { get; }

    /// <summary>What findings call the paths.</summary>
    internal IReadOnlyList<string> Inputs { get; }

    /// <summary>Null unless a release was given.</summary>
    internal IReadOnlyList<Standing>? Standings { get; }

    /// <summary>Whether some input had no microcode to verify.</summary>
    internal bool HasForeignInput => Findings.Any(finding => finding is
    {
        Severity: Severity.Error,
        Code: FindingCode.NotMicrocode or FindingCode.EmptyFolder or FindingCode.UnsupportedPatch
            or FindingCode.UnsupportedPackage,
    });

    /// <summary>
    /// Verifies files, folders and standard input (<c>-</c>), as <c>preboot verify</c> does. An initrd, a unified kernel image
    /// or an object is also booted, in the kernel's model, on every kind of processor that it has a patch for.
    /// </summary>
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public static VerificationReport Of(params IReadOnlyList<string> paths) => Of(kernel: null, paths);

    /// <summary>
    /// The same for one kernel. Without one, a file that holds a kernel is booted on that, and any other on the default model.
    /// An initrd then also gets a warning if it would fail on an older Linux that is still in wide use.
    /// </summary>
    /// <exception cref="PreBootException">A file is missing, unreadable or over a limit.</exception>
    public static VerificationReport Of(KernelBuild? kernel, IReadOnlyList<string> paths) =>
        Of(paths, new VerificationOptions { Kernel = kernel });

    /// <summary>The same for whoever will read the files, or against a release.</summary>
    /// <exception cref="PreBootException">
    /// A file is missing, unreadable or over a limit; the release is damaged; or the options name two different readers.
    /// </exception>
    public static VerificationReport Of(IReadOnlyList<string> paths, VerificationOptions options)
    {
        KernelBuild? kernel = options.Kernel;
        if (kernel is not null && options.For is { } named && named != ConsumerOf(kernel))
        {
            throw new PreBootException(GateFindings.TwoConsumers(kernel.Title, named));
        }

        string? release = options.KernelRelease ?? (kernel?.Kind == KernelKind.Linux ? kernel.Release : null);
        var read = new PathReader(paths, isVerifying: true, release);
        ReleaseCheck? against = options.Against.Count > 0 ? new(read.Contents, options.Against, release) : null;
        IReadOnlyList<Patch> patches = read.Microcode.Patches;
        HashSet<Finding> padding = [.. read.Readings.SelectMany(ConsumerCheck.FindPadding)];
        return new(read, against?.Standings,
        [
            .. BuildFindings.DescribeNamed(kernel),
            .. read.Microcode.Findings
                .Select(finding => padding.Contains(finding) ? JudgePadding(finding, options.For) : Judge(finding))
                .OfType<Finding>(),
            .. SetCheck.FindAltered(patches),
            .. read.Readings.SelectMany(reading =>
                options.For is { } consumer ? ConsumerCheck.Run(reading, consumer, kernel) : KernelCheck.Run(reading, kernel)),
            .. SetCheck.Run(patches),
            .. read.Contents.SelectMany(FindKnownBad),
            .. options.For == Consumer.Firmware ? [] : FirmwareTreeCheck.Run(patches, paths.ToHashSet()),
            .. against?.Findings ?? [],
        ]);
    }

    /// <summary>Whether there is no error, and if <paramref name="strict"/>, no warning either.</summary>
    public bool Passes(bool strict = false) => !Findings.Any(finding => finding.Severity.Fails(strict));

    /// <summary>
    /// The errors that verifying would find in files that are booted together, and what older kernels would miss.
    /// </summary>
    internal static IEnumerable<Finding> FindFaults(IEnumerable<BootInput> files)
    {
        var reading = BootReading.Read(files, isVerifying: true);
        return reading.Microcode.Findings.Concat(KernelCheck.Run(reading))
            .Where(finding => IsFault(finding) || finding.Code == FindingCode.OlderKernelsMiss);
    }

    // Reading only warns of these two, since they cost it no patch. They do cost a loader some.
    internal static bool IsFault(Finding finding) =>
        finding.Severity == Severity.Error || finding.Code is FindingCode.StrayBytes or FindingCode.NotInFit;

    private static IEnumerable<Finding> FindKnownBad(PathContent input) =>
        input.Supplies.Select(supply => supply.Patches).Prepend(input.Microcode.Patches).SelectMany(KnownBadCheck.Run).Distinct();

    private static Consumer ConsumerOf(KernelBuild kernel) => kernel.Kind == KernelKind.Xen ? Consumer.Xen : Consumer.Linux;

    private static Finding? JudgePadding(Finding padding, Consumer? consumer) => consumer switch
    {
        Consumer.Firmware => null,
        null => Judge(padding) with { Remedy = $"{padding.Remedy} If it is a region of flash, add --for firmware." },
        _ => Judge(padding),
    };

    private static Finding Judge(Finding finding) => IsFault(finding) ? finding with { Severity = Severity.Error } : finding;
}

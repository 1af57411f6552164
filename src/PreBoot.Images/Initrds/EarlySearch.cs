using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// The search that Linux and Xen make of an initrd: the file that each vendor's loader takes, and why it takes no other.
/// </summary>
internal sealed class EarlySearch
{
    private readonly Dictionary<Vendor, EarlyFile> taken = [];
    private readonly List<Finding> findings = [];
    private readonly bool isVerifying;

    /// <param name="parts">The initrd.</param>
    /// <param name="dropped">What never got into it.</param>
    /// <param name="isVerifying">Whether a file that a kernel would miss is an error, and lesser flaws are told too.</param>
    public EarlySearch(IEnumerable<InitrdPart> parts, IEnumerable<(InitrdPart Part, Obstacle Why)> dropped, bool isVerifying)
    {
        this.isVerifying = isVerifying;
        long start = 0;
        string? stop = null;
        InitrdPart? first = null;
        foreach (InitrdPart part in parts)
        {
            first ??= part;
            foreach (EarlyFile file in part.EarlyFiles)
            {
                string? remedy = AdviseMove(file, part, first);
                Consider(file with { Offset = start + file.Offset, Obstacle = file.Obstacle ?? stop }, remedy);
            }

            stop ??= part.Stop;
            start = (start + part.Length).AlignUp(4);
        }

        foreach ((InitrdPart part, Obstacle why) in dropped)
        {
            foreach (EarlyFile file in part.EarlyFiles)
            {
                Consider(file with { Obstacle = why.Cause }, why.Remedy);
            }
        }
    }

    public IReadOnlyList<Finding> Findings => findings;

    public EarlyFile? FileOf(Vendor vendor) => taken.GetValueOrDefault(vendor);

    /// <summary>The files that another search finds, and that have a patch which this one does not come by.</summary>
    public IEnumerable<EarlyFile> FindBetterIn(EarlySearch other) =>
        other.taken.Values.Where(file => FileOf(file.Vendor) is not { } own || ImprovesOn(file, own));

    // Two members may have one name.
    private static string PlaceOf(EarlyFile file) => $"{file.Source} at offset {Hex.Number(file.Offset)}";

    private static bool ImprovesOn(EarlyFile file, EarlyFile other) =>
        PatchDiff.Of(other.Microcode.Patches, file.Microcode.Patches).Changes
            .Any(change => change.Kind is ChangeKind.Added or ChangeKind.Upgraded || change.CrossesCutoff);

    /// <summary>How to get a loose initrd's file to the front. Null if only a new archive will do.</summary>
    private static string? AdviseMove(EarlyFile file, InitrdPart part, InitrdPart first)
    {
        if (part.Section is not null)
        {
            return null;
        }

        // The stub, and not the user, says where a section goes.
        if (first.Section is not null)
        {
            return InitrdFindings.PutIntoSection(first.Source);
        }

        bool wouldDoFirst = FindWhyIgnored(file, earlier: null) is null
            && file == part.EarlyFiles.First(each => each.Vendor == file.Vendor);
        return wouldDoFirst && !part.File.ServesOnce ? InitrdFindings.PutFirst(file.File) : null;
    }

    private static string? FindWhyIgnored(EarlyFile file, EarlyFile? earlier)
    {
        if (file.Obstacle is not null)
        {
            return file.Obstacle;
        }

        if (!file.IsAtKernelsPath)
        {
            return $"Its path must be exactly {EarlyArchive.PathOf(file.Vendor)}, with nothing in front.";
        }

        if (earlier is not null)
        {
            return $"Kernels take only the first such file, which is {PlaceOf(earlier)}.";
        }

        if (!file.IsPlain)
        {
            return "It is compressed or text, and kernels take the patches as they are.";
        }

        if (file.Microcode.WithDamaged.FirstOrDefault(patch => patch.Vendor != file.Vendor) is { } foreign)
        {
            return $"It holds {foreign.Vendor.DisplayName}'s {foreign}, which belongs in {EarlyArchive.PathOf(foreign.Vendor)}.";
        }

        return AmdHeader.Resembles(file.Data.Span) ? "It holds bare AMD patches, and kernels need a container." : null;
    }

    private void Consider(EarlyFile file, string? remedy)
    {
        EarlyFile? earlier = FileOf(file.Vendor);
        if (file is { Obstacle: null, IsAtKernelsPath: true })
        {
            taken.TryAdd(file.Vendor, file);
        }

        if (file.Data.IsEmpty)
        {
            findings.Add(ImageFindings.EmptyMember(file.Source));
        }
        else if (earlier is not null && !ImprovesOn(file, earlier))
        {
            ReportIfVerifying(ImageFindings.Superseded(file.Source, PlaceOf(earlier)));
        }
        else if (FindWhyIgnored(file, earlier) is { } cause)
        {
            Finding fault = ImageFindings.IgnoredByKernel(file.Source, file.File, cause);
            fault = fault with { Remedy = remedy ?? fault.Remedy };
            findings.Add(isVerifying ? fault : fault.AtMostWarning());
        }
        else if (file.Vendor == Vendor.Intel && file.Offset % Alignment.OfPatch != 0)
        {
            ReportIfVerifying(ImageFindings.Misaligned(file.Source, file.Offset));
        }
    }

    private void ReportIfVerifying(Finding finding)
    {
        if (isVerifying)
        {
            findings.Add(finding);
        }
    }
}

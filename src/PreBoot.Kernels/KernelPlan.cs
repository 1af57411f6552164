using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>A kernel's files, read for every patch that they hold, whether or not the kernel would find it.</summary>
internal abstract class KernelPlan(KernelBuild build, Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors)
{
    private readonly PatchSetBuilder supplied = new();
    private readonly Dictionary<Patch, (BootFile File, string Name)> files = [];
    private readonly List<Finding> misplacements = [];
    private readonly List<BootReading> given = [];

    public KernelBuild Build { get; } = build;

    public Vendor Vendor { get; } = vendor;

    public PatchSet Supplied => field ??= supplied.Build();

    /// <summary>Whether an AMD patch at or below the signing cutoff must be on the kernel's list.</summary>
    public bool ChecksDigests { get; set; } = true;

    public virtual DigestCheck Digests => new(Build, ChecksDigests);

    public abstract Kernel Start(Machine machine);

    /// <summary>What is in doubt about the kernel, and whether it was given files with not one patch of the vendor.</summary>
    public virtual IEnumerable<Finding> FindWarnings(string kernel) =>
        given.Count > 0 && !files.Keys.Any(patch => patch.Vendor == Vendor)
            ? Build.Findings.Append(KernelFindings.NothingForKernel(kernel, Vendor, [.. given.SelectMany(each => each.Files)]))
            : Build.Findings;

    /// <summary>The file that a patch came in; null if it is not one of these.</summary>
    public BootFile? FileOf(Patch patch) => files.GetValueOrDefault(patch).File;

    /// <summary>Why a search of a file's early archives does not reach a patch in it.</summary>
    public Obstacle WhyNotInEarlyArchive(Patch patch) =>
        misplacements.Find(finding => finding.Location!.Source == patch.Origin.Source) is { } fault
            ? new(fault.Cause, fault.Remedy)
            : new(
                $"It is not in {EarlyArchive.PathOf(Vendor)} of an uncompressed newc archive at the start, "
                    + "which is all that a kernel searches.",
                KernelFindings.Rebuild(files[patch].Name));

    /// <summary>The ELF file of an object, a linked kernel, or a kernel as it is installed.</summary>
    private static ElfImage OpenElf(BootFile file)
    {
        ReadOnlyMemory<byte> bytes = BzImage.Unpack(file.Bytes, file.Name);
        return ElfImage.Recognizes(bytes.Span)
            ? new ElfImage(bytes, file.Name)
            : throw new PreBootException(KernelFindings.NotAnObject(file));
    }

    /// <summary>The vendor's file in the archives at the start of an initrd or module.</summary>
    protected Blob? FindEarlyFile(BootFile file, Handover handover) => handover.Search.FileOf(Vendor) is { } early
        ? new Blob(file, early.Source, early.Data, early.Offset) { Container = early.File }
        : null;

    /// <summary>Takes in the patches of an object or a kernel, and returns its ELF file.</summary>
    protected ElfImage ReadBuiltin(BootFile file)
    {
        ElfImage elf = OpenElf(file);
        Supply(file, BootReading.Read([BootInput.Of(file.Name, elf.Bytes)]), commandLine: null);
        return elf;
    }

    /// <summary>Takes in the patches of an initrd or module, and returns what the kernel gets of it.</summary>
    protected Handover Read(BootFile file, string? commandLine = null) => Supply(file, file.Read(processors), commandLine);

    private Handover Supply(BootFile file, BootReading reading, string? commandLine)
    {
        given.Add(reading);
        Handover handover = reading.HandOver(commandLine);
        PatchSet set = handover.Microcode;
        foreach (BootContent content in reading.Files)
        {
            // Firmware would not start a damaged image at all.
            content.Damage.EnsureWhole();
            foreach (Patch patch in content.Parts.SelectMany(part => part.Microcode.WithDamaged).Intersect(set.WithDamaged))
            {
                files[patch] = (file, content.Input.Name);
            }
        }

        misplacements.AddRange(set.Findings.Where(finding => finding.Code == FindingCode.IgnoredByKernel));
        List<Finding> findings = [.. set.Findings.Select(finding => Weigh(finding, set)).OfType<Finding>()];
        supplied.Add(new PatchSet(set.Patches, set.WithDamaged, findings, isWhole: true));
        return handover;
    }

    /// <summary>Reading judges a file by itself. Here, what matters is whether this machine's kernel gets its patches.</summary>
    private Finding? Weigh(Finding finding, PatchSet set) => finding.Code switch
    {
        // The loaders report stray bytes themselves, with their effect; and an initrd need not hold microcode.
        FindingCode.NotMicrocode or FindingCode.StrayBytes => null,
        FindingCode.IgnoredByKernel when HasOwnPatch(set, finding.Location!) => finding with { Severity = Severity.Error },
        _ => ImageFindings.IsDamage(finding) ? finding.AtMostWarning() : finding,
    };

    private bool HasOwnPatch(PatchSet set, Location place) =>
        set.WithDamaged.Any(patch => patch.Vendor == Vendor && patch.Origin.Source == place.Source);
}

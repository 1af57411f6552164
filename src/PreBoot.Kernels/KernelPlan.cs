using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>A kernel's files, read for every patch that they hold, whether or not the kernel would find it.</summary>
internal abstract class KernelPlan(Vendor vendor)
{
    private readonly PatchSetBuilder supplied = new();
    private readonly Dictionary<Patch, BootFile> files = [];
    private readonly List<Finding> misplacements = [];
    private readonly List<BootFile> given = [];

    public Vendor Vendor { get; } = vendor;

    public PatchSet Supplied => field ??= supplied.Build();

    public abstract Kernel Start(Machine machine);

    /// <summary>A warning if the kernel was given files, and not one patch of the vendor is in them.</summary>
    public Finding? CheckHasPatches(string kernel) => given.Count > 0 && !files.Keys.Any(patch => patch.Vendor == Vendor)
        ? KernelFindings.NothingForKernel(kernel, Vendor, given)
        : null;

    /// <summary>The file that a patch came in; null if it is not one of these.</summary>
    public BootFile? FileOf(Patch patch) => files.GetValueOrDefault(patch);

    /// <summary>Why a search of a file's early archives does not reach a patch in it.</summary>
    public Obstacle WhyNotInEarlyArchive(Patch patch) =>
        misplacements.Find(finding => finding.Location!.Source == patch.Origin.Source) is { } fault
            ? new(fault.Cause, fault.Remedy)
            : new(
                $"It is not in {EarlyArchive.PathOf(Vendor)} of an uncompressed newc archive at the start, "
                    + "which is all that a kernel searches.",
                KernelFindings.Rebuild(files[patch]));

    /// <summary>The vendor's file in the archives at the start of an initrd or module, as the kernels search for it.</summary>
    public Blob? FindEarlyFile(BootFile? file)
    {
        if (file is null)
        {
            return null;
        }

        string path = EarlyArchive.PathOf(Vendor);
        return CpioArchive.Walk(file.Bytes).Entries
            .Where(entry => entry.IsRegularFile && entry.Name.StartsWith(path, StringComparison.Ordinal))
            .Select(entry => new Blob(file, $"{file.Name}:{entry.Name}", entry.Data, entry.DataOffset))
            .FirstOrDefault();
    }

    /// <summary>The ELF file of an object, a linked kernel, or a kernel as it is installed.</summary>
    protected static ElfImage OpenElf(BootFile file)
    {
        ReadOnlyMemory<byte> bytes = BzImage.Unpack(file.Bytes, file.Name);
        return ElfImage.Recognizes(bytes.Span)
            ? new ElfImage(bytes, file.Name)
            : throw new PreBootException(KernelFindings.NotAnObject(file));
    }

    /// <summary>Takes in the patches of a file, or of the content that it unpacks to.</summary>
    protected void Read(BootFile? file, ReadOnlyMemory<byte>? content = null)
    {
        if (file is null)
        {
            return;
        }

        given.Add(file);
        PatchSet set = MicrocodeReader.Read(content ?? file.Bytes, file.Name);
        foreach (Patch patch in set.WithDamaged)
        {
            files[patch] = file;
        }

        misplacements.AddRange(set.Findings.Where(finding => finding.Code == FindingCode.IgnoredByKernel));
        List<Finding> findings = [.. set.Findings.Select(finding => Weigh(finding, set)).OfType<Finding>()];
        supplied.Add(new PatchSet(set.Patches, set.WithDamaged, findings, isWhole: true));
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

using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>
/// Works out where Xen looks for microcode: the EFI configuration's file, else a module, else what is built in.
/// </summary>
internal sealed class XenPlan : KernelPlan
{
    private readonly XenSetup setup;
    private readonly List<BootFile> modules;
    private readonly Dictionary<BootFile, Handover> contents = [];
    private readonly List<Finding> warnings;
    private readonly BootFile? named;

    public XenPlan(XenSetup setup, Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors)
        : base(setup.RequireBuild(KernelKind.Xen), vendor, processors)
    {
        setup = setup with { Builtin = setup.Builtin ?? Build.Builtin, EfiMicrocode = Build.EfiMicrocode ?? setup.EfiMicrocode };
        this.setup = setup;
        Option = UcodeOption.Parse(setup.CommandLine ?? "ucode=scan", Build);
        modules = [.. setup.Initrd is { } initrd ? [initrd] : (BootFile[])[], .. setup.Modules];
        foreach (BootFile module in setup.EfiMicrocode is { } efi ? [.. modules, efi] : modules)
        {
            contents[module] = contents.GetValueOrDefault(module) ?? Read(module);
        }

        ChecksDigests = Option.ChecksDigests;
        warnings = [.. Option.Invalid.Select(item => KernelFindings.BadUcodeOption(item, Advice))];
        Blob? builtin = setup.Builtin is { } file ? FindBuiltin(file) : null;

        named = setup.EfiMicrocode ?? FindNumberedModule();
        Blob = FindInModules() ?? (Option.UsesBuiltin ? builtin : null);
    }

    public UcodeOption Option { get; }

    public Blob? Blob { get; }

    public override DigestCheck Digests =>
        new(Build, ChecksDigests) { XenSource = Option.Module == 0 ? "scan" : $"{Option.Module}" };

    /// <summary>The option that leads Xen to the first module that has microcode.</summary>
    private string Advice => modules.Find(HasPatches) is { } module ? OptionFor(module) : "ucode=scan";

    public override IEnumerable<Finding> FindWarnings(string kernel) => base.FindWarnings(kernel).Concat(warnings);

    public override Kernel Start(Machine machine) => new XenKernel(machine, this);

    public Obstacle WhyUnseen(Patch patch)
    {
        BootFile file = FileOf(patch)!;
        bool isModule = file != setup.Builtin;
        if (isModule && IsUnified(file))
        {
            return new(
                "It is in a unified kernel image, which only its own stub unwraps. Xen takes a module as it is.",
                "Give Xen the initrd itself.");
        }

        if (file == named && !Build.Has(Traits.TakesArchiveByNumber) && FindEarlyFile(file) is not null)
        {
            return file == setup.EfiMicrocode
                ? new($"{Build.Title} takes this file only as bare patches.", KernelFindings.Rebuild(AsBare(file)))
                : new($"{Build.Title} takes a numbered module only as bare patches.", "Change Xen's option to ucode=scan");
        }

        // No option helps a patch that is out of place in its archive.
        if (isModule && !IsBare(file) && FindEarlyFile(file)?.Holds(patch) != true)
        {
            return WhyNotInEarlyArchive(patch);
        }

        if (setup.EfiMicrocode is { } efi)
        {
            return new(
                $"The EFI configuration names {efi.Name}, which overrides every other source.", "Put the patch into that file.");
        }

        if (Blob is not null && Blob.File != file && Blob.File != setup.Builtin)
        {
            return new(
                $"Xen reads one source only, and that is {Blob.Name}.",
                "Put the patch there, or point ucode= at its own module.");
        }

        if (isModule)
        {
            return new(
                Option.Scans && IsBare(file)
                    ? "The module is bare patches, and ucode=scan looks only for archives."
                    : "Xen's command line does not tell it to look in this module.",
                $"Start Xen with {OptionFor(file)}");
        }

        string section = BuiltinUcode.SectionName(Vendor);
        return Option.UsesBuiltin
            ? new($"It is not in the section {section}.", "Build the object with preboot export --format elf.")
            : new("Xen's command line turns built-in microcode off.", "Remove builtin=0 from ucode=.");
    }

    /// <summary>Where a version lets both be on, a scan of the other modules comes before the numbered one.</summary>
    private Blob? FindInModules()
    {
        IEnumerable<BootFile> scanned =
            Option.Scans && setup.EfiMicrocode is null ? modules.Where(module => module != named) : [];
        if (scanned.Select(FindEarlyFile).FirstOrDefault(found => found is not null) is { } archived)
        {
            return archived;
        }

        if (named is null)
        {
            return null;
        }

        return (Build.Has(Traits.TakesArchiveByNumber) ? FindEarlyFile(named) : null) ?? AsBare(named);
    }

    private Blob AsBare(BootFile module) =>
        new(module, module.Name, contents[module].Reading.Files[0].Other ?? default) { Format = "bin", Inputs = module.Names };

    private bool IsBare(BootFile module) => contents[module].Reading.Files is [{ Other: not null }];

    private bool HasPatches(BootFile module) => contents[module].Microcode.Patches.Any(patch => patch.Vendor == Vendor);

    private string OptionFor(BootFile module) => IsBare(module) ? $"ucode={modules.IndexOf(module) + 1}" : "ucode=scan";

    private bool IsUnified(BootFile module) => contents[module].Reading.Files.Any(file => file.Image is not null);

    private Blob? FindEarlyFile(BootFile module) => IsUnified(module) ? null : FindEarlyFile(module, contents[module]);

    private Blob? FindBuiltin(BootFile file)
    {
        ElfImage elf = ReadBuiltin(file);
        return BuiltinUcode.Find(elf, Vendor) is { Length: > 0 } payload
            ? new Blob(file, $"{file.Name}:{BuiltinUcode.SectionName(Vendor)}", payload.Memory) { Format = "elf" }
            : null;
    }

    // Module 0 is the dom0 kernel, which the list leaves out.
    private BootFile? FindNumberedModule()
    {
        int index = Option.Module < 0 ? Option.Module + modules.Count + 1 : Option.Module;
        if (Option.Module != 0 && (index < 1 || index > modules.Count))
        {
            warnings.Add(KernelFindings.NoSuchModule(Option.Module, modules.Count, Advice));
        }

        return modules.ElementAtOrDefault(index - 1);
    }
}

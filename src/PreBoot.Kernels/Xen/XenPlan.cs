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
    private readonly BootFile? named;

    public XenPlan(XenSetup setup, Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors)
        : base(vendor, processors)
    {
        this.setup = setup;
        Option = UcodeOption.Parse(setup.CommandLine ?? "ucode=scan");
        Warnings = [.. Option.Invalid.Select(KernelFindings.BadUcodeOption)];
        modules = [.. setup.Initrd is { } initrd ? [initrd] : (BootFile[])[], .. setup.Modules];
        foreach (BootFile module in setup.EfiMicrocode is { } efi ? [.. modules, efi] : modules)
        {
            contents[module] = contents.GetValueOrDefault(module) ?? Read(module);
        }

        ChecksDigests = Option.ChecksDigests;
        Blob? builtin = setup.Builtin is { } file ? FindBuiltin(file) : null;

        named = setup.EfiMicrocode ?? FindNumberedModule();
        Blob = FindInModules() ?? (Option.UsesBuiltin ? builtin : null);
    }

    public UcodeOption Option { get; }

    public Blob? Blob { get; }

    public List<Finding> Warnings { get; }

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

        bool isScannedInVain = named is null && Option.Scans && isModule && FindEarlyFile(file) is null;
        if (file == named || isScannedInVain || (isModule && file == Blob?.File))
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
            return new("Xen's command line does not tell it to look in this module.", "Add ucode=scan to Xen's command line.");
        }

        string section = BuiltinUcode.SectionName(Vendor);
        return Option.UsesBuiltin
            ? new($"It is not in the section {section}.", "Build the object with preboot export --format elf.")
            : new("Xen's command line turns built-in microcode off.", "Remove builtin=0 from ucode=.");
    }

    private Blob? FindInModules()
    {
        if (named is not null)
        {
            return FindEarlyFile(named) ?? new Blob(named, named.Name, contents[named].Reading.Files[0].Other ?? default);
        }

        return Option.Scans ? modules.Select(FindEarlyFile).FirstOrDefault(found => found is not null) : null;
    }

    private bool IsUnified(BootFile module) => contents[module].Reading.Files.Any(file => file.Image is not null);

    private Blob? FindEarlyFile(BootFile module) => IsUnified(module) ? null : FindEarlyFile(module, contents[module]);

    private Blob? FindBuiltin(BootFile file)
    {
        ElfImage elf = ReadBuiltin(file);
        return BuiltinUcode.Find(elf, Vendor) is { Length: > 0 } payload
            ? new Blob(file, $"{file.Name}:{BuiltinUcode.SectionName(Vendor)}", payload.Memory)
            : null;
    }

    // Module 0 is the dom0 kernel, which the list leaves out.
    private BootFile? FindNumberedModule()
    {
        int index = Option.Module < 0 ? Option.Module + modules.Count + 1 : Option.Module;
        if (Option.Module != 0 && (index < 1 || index > modules.Count))
        {
            Warnings.Add(KernelFindings.NoSuchModule(Option.Module, modules.Count));
        }

        return modules.ElementAtOrDefault(index - 1);
    }
}

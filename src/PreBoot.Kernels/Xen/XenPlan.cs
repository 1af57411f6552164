using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>Works out where Xen looks for microcode: the EFI configuration's file, else a module, else what is built in.</summary>
internal sealed class XenPlan : KernelPlan
{
    private readonly XenSetup setup;
    private readonly List<BootFile> modules;
    private readonly BootFile? named;

    public XenPlan(XenSetup setup, Vendor vendor)
        : base(vendor)
    {
        this.setup = setup;
        Option = UcodeOption.Parse(setup.CommandLine ?? "ucode=scan");
        Warnings = [.. Option.Invalid.Select(KernelFindings.BadUcodeOption)];
        modules = [.. setup.Initrd is { } initrd ? [initrd] : (BootFile[])[], .. setup.Modules];
        modules.ForEach(module => Read(module));
        Read(setup.EfiMicrocode);
        Blob? builtin = setup.Builtin is { } file ? ReadBuiltin(file) : null;

        named = setup.EfiMicrocode ?? FindNumberedModule();
        Blob = (named is not null ? FindEarlyFile(named) ?? new Blob(named, named.Name, named.Bytes)
            : Option.Scans ? modules.Select(FindEarlyFile).FirstOrDefault(found => found is not null)
            : null) ?? (Option.UsesBuiltin ? builtin : null);
    }

    public UcodeOption Option { get; }

    public Blob? Blob { get; }

    public List<Finding> Warnings { get; }

    public override Kernel Start(Machine machine) => new XenKernel(machine, this);

    public Obstacle WhyUnseen(Patch patch)
    {
        BootFile file = FileOf(patch)!;
        bool isSearched = file == named || (named is null && Option.Scans && file != setup.Builtin && FindEarlyFile(file) is null);
        return isSearched || (file == Blob?.File && file != setup.Builtin) ? WhyNotInEarlyArchive(patch)
            : setup.EfiMicrocode is not null
                ? new($"The EFI configuration names {setup.EfiMicrocode.Name}, which overrides every other source.", "Put the patch into that file.")
            : Blob is not null && Blob.File != file && Blob.File != setup.Builtin
                ? new($"Xen reads one source only, and that is {Blob.Name}.", "Put the patch there, or point ucode= at its own module.")
            : file != setup.Builtin ? new("Xen's command line does not tell it to look in this module.", "Add ucode=scan to Xen's command line.")
            : Option.UsesBuiltin
                ? new($"It is not in the section {BuiltinUcode.SectionName(Vendor)}.", "Build the object with preboot export --format elf.")
            : new("Xen's command line turns built-in microcode off.", "Remove builtin=0 from ucode=.");
    }

    private Blob? ReadBuiltin(BootFile file)
    {
        ElfImage elf = OpenElf(file);
        Read(file, elf.Bytes);
        return BuiltinUcode.Find(elf, Vendor) is { Length: > 0 } payload ? new Blob(file, $"{file.Name}:{BuiltinUcode.SectionName(Vendor)}", payload.Memory) : null;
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

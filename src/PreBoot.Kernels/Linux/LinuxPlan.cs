using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

internal sealed class LinuxPlan : KernelPlan
{
    private readonly IReadOnlyList<BuiltinFile> builtinFiles = [];
    private readonly string[] words;

    public LinuxPlan(LinuxSetup setup, Vendor vendor)
        : base(vendor)
    {
        Builtin = setup.Builtin;
        words = (setup.CommandLine ?? "").Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        BootFile? initrd = setup.Initrd is { } file ? file with { Bytes = Initrd.Unwrap(file.Bytes, file.Name) } : null;
        Read(initrd);
        InitrdBlob = FindEarlyFile(initrd);
        if (Builtin is not null)
        {
            ElfImage elf = OpenElf(Builtin);
            builtinFiles = BuiltinFirmware.Read(elf);
            Read(Builtin, elf.Bytes);
        }
    }

    public BootFile? Builtin { get; }

    public Blob? InitrdBlob { get; }

    public bool IsLoaderOff => words.Contains("dis_ucode_ldr");

    public bool ChecksDigests => ValueOf("microcode.amd_sha_check") != "off";

    public bool ForcesMinimumRevision => ValueOf("microcode.force_minrev") is "" or ['1' or 'y' or 'Y', ..] or "on";

    public override Kernel Start(Machine machine) => new LinuxKernel(machine, this);

    /// <summary>The built-in file under the name that Linux asks for on a processor.</summary>
    public Blob? FindBuiltin(CpuIdentity cpu) =>
        builtinFiles.FirstOrDefault(file => file.Name == FirmwareNames.Of(cpu.Vendor, cpu.Signature)) is { } found
            ? new Blob(Builtin!, $"{Builtin!.Name}:{found.Name}", found.Content.Memory)
            : null;

    /// <summary>The value that a parameter was last given; empty if it stands alone.</summary>
    private string? ValueOf(string parameter) => words
        .Select(word => word.Split('=', 2))
        .Where(parts => parts[0] == parameter)
        .Select(parts => parts is [_, var value] ? value : "")
        .LastOrDefault();
}

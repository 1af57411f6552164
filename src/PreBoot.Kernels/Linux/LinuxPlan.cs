using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

internal sealed class LinuxPlan : KernelPlan
{
    private readonly IReadOnlyList<BuiltinFile> builtinFiles;
    private readonly string[] words;

    public LinuxPlan(LinuxSetup setup, Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors)
        : base(vendor, processors)
    {
        string? commandLine = setup.CommandLine;
        if (setup.Initrd is { } initrd)
        {
            Handover handover = Read(initrd, commandLine);
            InitrdBlob = FindEarlyFile(initrd, handover);
            commandLine = handover.CommandLine;
        }

        Builtin = setup.Builtin;
        builtinFiles = Builtin is null ? [] : BuiltinFirmware.Read(ReadBuiltin(Builtin));
        words = (commandLine ?? "").Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries);
        ChecksDigests = ValueOf("microcode.amd_sha_check") != "off";
    }

    public BootFile? Builtin { get; }

    public Blob? InitrdBlob { get; }

    public bool IsLoaderOff => words.Contains("dis_ucode_ldr");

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

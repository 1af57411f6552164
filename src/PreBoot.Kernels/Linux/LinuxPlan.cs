using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

internal sealed class LinuxPlan : KernelPlan
{
    private readonly Dictionary<string, Blob> builtinFiles = [];

    public LinuxPlan(LinuxSetup setup, Vendor vendor, IReadOnlyCollection<CpuIdentity>? processors)
        : base(setup.RequireBuild(KernelKind.Linux), vendor, processors)
    {
        string? commandLine = setup.CommandLine;
        if (setup.Initrd is { } initrd)
        {
            Handover handover = Read(initrd, commandLine);
            InitrdBlob = FindEarlyFile(initrd, handover);
            commandLine = handover.CommandLine;
        }

        Builtin = setup.Builtin ?? Build.Builtin;
        foreach (BuiltinFile file in Builtin is null ? [] : BuiltinFirmware.Read(ReadBuiltin(Builtin)))
        {
            var blob = new Blob(Builtin!, $"{Builtin!.Name}:{file.Name}", file.Content.Memory) { Format = "linux-builtin" };
            builtinFiles.TryAdd(file.Name, blob);
        }

        CommandLine = new(commandLine ?? "", Build);
        ChecksDigests = CommandLine.ChecksDigests;
    }

    public BootFile? Builtin { get; }

    public Blob? InitrdBlob { get; }

    public LinuxCommandLine CommandLine { get; }

    public override Kernel Start(Machine machine) =>
        Vendor == Vendor.Intel ? new LinuxOnIntel(machine, this) : new LinuxOnAmd(machine, this);

    /// <summary>The built-in file under the name that Linux asks for on a processor.</summary>
    public Blob? FindBuiltin(CpuIdentity cpu) => builtinFiles.GetValueOrDefault(FirmwareNames.Of(cpu.Vendor, cpu.Signature));

    /// <summary>What a processor searches. Built-in firmware wins by being there, whatever it holds.</summary>
    public Blob? FindBlob(CpuIdentity cpu) => FindBuiltin(cpu) ?? InitrdBlob;
}

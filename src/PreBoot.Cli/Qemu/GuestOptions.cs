using System.CommandLine;
using PreBoot.Images;
using PreBoot.Qemu;

namespace PreBoot.Cli;

/// <summary>The options of <c>qemu</c> that say what to boot.</summary>
internal sealed class GuestOptions
{
    private readonly Option<string[]> microcode = new("--microcode")
    {
        Description = "The firmware's patches, or else those for the boot image or the initrd: a file, a folder or -. "
            + "May be repeated.",
        HelpName = "PATH",
    };

    private readonly Option<string[]> initrd = new("--initrd")
    {
        Description = "The initrd, or a unified kernel image. Several are joined, as a boot loader does.",
        HelpName = "FILE",
    };

    private readonly Option<string> kernel =
        File("--kernel", "Linux, a unified kernel image, Xen or another ELF to boot in place of PreBoot's own image.");
    private readonly Option<string> append = Text("--append", "The kernel's command line.");
    private readonly Option<string> dom0 = File("--dom0", "Xen's dom0 kernel. Xen loads microcode without one.");
    private readonly Option<string> dom0Append = Text("--dom0-append", "The command line of the dom0 kernel.");
    private readonly Option<string> firmware =
        File("--firmware", "Your own EDK II build, or a raw image to run from the reset vector.");

    private readonly Option<bool> uefi = new("--uefi") { Description = "Boot through the distribution's OVMF, and not a BIOS." };

    private readonly Option<string> disk = new("--disk")
    {
        Description = "A raw, qcow2 or ISO image to boot, or a folder as the EFI system partition. It is never written.",
        HelpName = "IMAGE",
    };

    private readonly Option<uint> firmwareAddress = new("--firmware-address")
    {
        Description = "Where the image's first byte is, if the firmware runs from a copy of itself.",
        HelpName = "ADDRESS",
        CustomParser = NumberOption.Parse(0u, uint.MaxValue),
    };

    private readonly Option<int?> firmwareMode = new Option<int?>("--firmware-mode")
    {
        Description = "The processor mode of the firmware's code, in bits (default 32).",
    }.AcceptOnlyFromAmong("16", "32", "64");

    public IEnumerable<Option> All =>
        [microcode, kernel, initrd, append, dom0, dom0Append, disk, uefi, firmware, firmwareAddress, firmwareMode];

    /// <summary>Records every file of the folders that are named as an input of the run.</summary>
    public void RecordFolders(ParseResult parsed)
    {
        string?[] paths = [.. parsed.GetValue(microcode) ?? [], parsed.GetValue(disk)];
        FileLedger.AddInputs(paths.OfType<string>().Where(path => FileStatus.OfInput(path).Kind == FileKind.Folder));
    }

    public GuestRequest Read(ParseResult parsed) => new()
    {
        Microcode = parsed.GetValue(microcode) is [_, ..] paths ? MicrocodeReader.Read(paths) : null,
        KernelPath = parsed.GetValue(kernel),
        InitrdPaths = parsed.GetValue(initrd) ?? [],
        CommandLine = parsed.GetValue(append),
        Dom0Path = parsed.GetValue(dom0),
        Dom0CommandLine = parsed.GetValue(dom0Append),
        DiskPath = parsed.GetValue(disk),
        UsesUefi = parsed.GetValue(uefi),
        FirmwarePath = parsed.GetValue(firmware),
        FirmwareAddress = parsed.GetResult(firmwareAddress) is null ? null : parsed.GetValue(firmwareAddress),
        FirmwareBitness = parsed.GetValue(firmwareMode),
    };

    private static Option<string> File(string name, string description) =>
        new(name) { Description = description, HelpName = "FILE" };

    private static Option<string> Text(string name, string description) =>
        new(name) { Description = description, HelpName = "TEXT" };
}

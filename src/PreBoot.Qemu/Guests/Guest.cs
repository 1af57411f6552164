using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// What QEMU boots. Each kind knows where its code runs, how it is started, and how it says that it has finished.
/// </summary>
/// <param name="source">The name that findings give it.</param>
internal abstract class Guest(string source)
{
    public string Source { get; } = source;

    public abstract GuestKind Kind { get; }

    public virtual GuestTraits Traits => GuestTraits.None;

    /// <summary>What the report says of its firmware.</summary>
    public virtual string FirmwareName => Kind == GuestKind.Firmware ? Source : "QEMU's BIOS";

    public bool Is(GuestTraits traits) => (Traits & traits) == traits;

    /// <summary>The code whose place is known from its file; null if there is none.</summary>
    /// <exception cref="PreBootException">The image is damaged, or has too many sites.</exception>
    public virtual LoadedModule? FindFixedCode(SiteSearch search) => null;

    /// <summary>Sets the traps that find its firmware's code. It is called at power-on, and on the way back from S3.</summary>
    public virtual void TrackFirmware(Tracking tracking)
    {
    }

    /// <summary>Sets the traps that find its kernel.</summary>
    public virtual void TrackKernel(Tracking tracking)
    {
    }

    /// <summary>The user's command line, after what the bridge needs.</summary>
    public virtual string CommandLineOf(GuestInputs inputs) => inputs.CommandLine ?? "";

    /// <summary>The arguments that make QEMU boot it.</summary>
    public abstract IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files);

    /// <summary>Whether a line of the serial log is about microcode, and so belongs in the report.</summary>
    public virtual bool IsRemark(string line) => KernelMessages.IsRemark(line);

    /// <summary>The ending that a line of the serial log stands for, if any.</summary>
    public virtual Ending? EndingAt(string line, BootProgress progress) => null;

    /// <summary>The ending that a silence of at least <see cref="Silence.Short"/> stands for, if any.</summary>
    public virtual Ending? EndingInSilence(Silence silence, BootProgress progress) => null;

    /// <summary>The ending when it has stopped by itself.</summary>
    /// <param name="exitCode">What it wrote to <see cref="DebugExit"/>; null if it powered off or reset the machine.</param>
    /// <param name="progress">What it had done.</param>
    public virtual Ending EndingAtExit(uint? exitCode, BootProgress progress) =>
        new(EndingKind.Failed, QemuFindings.EndedEarly(Source, "it had reported", progress.LastLine));

    /// <summary>The arguments with which QEMU itself loads a kernel.</summary>
    protected IEnumerable<string> DirectBoot(ReadOnlyMemory<byte> kernel, GuestInputs inputs, ScratchFiles files) =>
    [
        "-kernel", files.Share(kernel),
        "-append", CommandLineOf(inputs),
        .. inputs.WriteInitrd is { } initrd ? (string[])["-initrd", files.ShareArchive(initrd)] : [],
    ];
}

internal enum GuestKind
{
    BootImage,
    Linux,
    Xen,
    Elf,
    Firmware,
    Disk,
    EfiApplication,
}

[Flags]
internal enum GuestTraits
{
    None = 0,

    /// <summary>Some of its code is found only once it runs, so its file does not tell whether it has a loader.</summary>
    IsFoundAtRunTime = 1,

    /// <summary>The report has a stage for the firmware, and one for the kernel if that starts.</summary>
    HasFirmwareStage = 2,

    Uefi = 4,
    Smm = 8,

    /// <summary>It may start a kernel that updates added and woken processors.</summary>
    HandlesEvents = 16,

    /// <summary>It chooses a kernel and an initrd by itself, of sizes that we do not know.</summary>
    HasBootLoader = 32,
}

/// <summary>What a guest is given besides its own image.</summary>
internal sealed record GuestInputs
{
    /// <summary>Writes the user's initrd, with any early microcode archive in front. Null if there is neither.</summary>
    public Action<Stream>? WriteInitrd { get; init; }

    /// <summary>Whether that archive is there.</summary>
    public bool HasEarlyArchive { get; init; }

    /// <summary>Whether <see cref="EventProgram"/> is behind the initrd.</summary>
    public bool HasEventProgram { get; init; }

    public string? CommandLine { get; init; }

    public ReadOnlyMemory<byte> Dom0Kernel { get; init; }

    public string Dom0CommandLine { get; init; } = "";

    /// <summary>Whether to let the kernel load an AMD patch that is not on its list, as no synthetic one is.</summary>
    public bool SkipsDigestCheck { get; init; }
}

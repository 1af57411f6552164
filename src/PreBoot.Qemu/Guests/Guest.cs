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

    /// <summary>Addresses of which it touches one before it first needs the bridge, if there are such.</summary>
    public virtual AddressRange? WakeRange => null;

    /// <summary>Whether it is known to be compiled C, in which <see cref="SiteTracer"/> finds all that its loader does.</summary>
    private bool IsTraceable => Kind is GuestKind.Linux or GuestKind.Xen;

    /// <exception cref="PreBootException">The image is damaged, or has too many sites.</exception>
    public MsrSites FindSites(Vendor vendor, bool all)
    {
        MsrSites sites = IsTraceable && !all
            ? KernelSites.Find(ReadCode(), vendor)
            : SiteSweep.Find(ReadCode(), vendor, decodesCleanly: IsTraceable);
        return sites.Breakpoints.Count <= MsrSites.Limit ? sites : throw new PreBootException(QemuFindings.TooManySites(Source));
    }

    /// <summary>The user's command line, after what the bridge needs.</summary>
    public virtual string CommandLineOf(GuestInputs inputs) => inputs.CommandLine ?? "";

    /// <summary>The arguments that make QEMU boot it.</summary>
    /// <param name="inputs">What it is given.</param>
    /// <param name="share">Makes a file of some bytes, and returns a path that needs no quoting.</param>
    public abstract IEnumerable<string> Arguments(GuestInputs inputs, Func<ReadOnlyMemory<byte>, string> share);

    /// <summary>Whether a line of the serial log is about microcode, and so belongs in the report.</summary>
    public virtual bool IsRemark(string line) =>
        line.Contains("microcode: ", StringComparison.OrdinalIgnoreCase)
            || line.Contains("ucode: ", StringComparison.OrdinalIgnoreCase);

    /// <summary>The ending that a line of the serial log stands for, if any.</summary>
    public virtual Ending? EndingAt(string line, BootProgress progress) => null;

    /// <summary>The ending that a long silence stands for, if any.</summary>
    public virtual Ending? EndingInSilence(BootProgress progress) => null;

    /// <summary>The ending when it has ended QEMU by itself.</summary>
    /// <param name="debugExitCode">What it wrote to <see cref="DebugExit"/>; null if it powered off or reset the machine.</param>
    /// <param name="progress">What it had done.</param>
    public virtual Ending EndingAtExit(int? debugExitCode, BootProgress progress) =>
        new(EndingKind.Failed, QemuFindings.EndedEarly(Source, "it had reported", progress.LastLine));

    protected abstract IReadOnlyList<CodeRegion> ReadCode();
}

internal enum GuestKind
{
    BootImage,
    Linux,
    Xen,
    Elf,
    Firmware,
}

/// <summary>What a guest is given besides its own image.</summary>
internal sealed record GuestInputs
{
    /// <summary>The user's initrd, with any early microcode archive already in front.</summary>
    public ReadOnlyMemory<byte> Initrd { get; init; }

    /// <summary>Whether that archive is there.</summary>
    public bool HasEarlyArchive { get; init; }

    public string? CommandLine { get; init; }

    public ReadOnlyMemory<byte> Dom0Kernel { get; init; }

    public string Dom0CommandLine { get; init; } = "";

    /// <summary>Whether to let the kernel load an AMD patch that is not on its list, as no synthetic one is.</summary>
    public bool SkipsDigestCheck { get; init; }
}

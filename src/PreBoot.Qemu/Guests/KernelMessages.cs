namespace PreBoot.Qemu;

/// <summary>The lines with which Linux and Xen report on microcode, or give up.</summary>
internal static class KernelMessages
{
    /// <summary>Lines that come after every initcall, whether or not there is a root file system.</summary>
    private static readonly string[] AfterInitialisation =
    [
        "Freeing unused kernel image", "VFS: Cannot open root device", "VFS: Unable to mount root fs", "Waiting for root device",
    ];

    public static bool IsRemark(string line) =>
        line.Contains("microcode: ", StringComparison.OrdinalIgnoreCase)
            || line.Contains("ucode: ", StringComparison.OrdinalIgnoreCase);

    public static bool IsFromXen(string line) => line.Contains("(XEN) ", StringComparison.Ordinal);

    /// <summary>
    /// Whether a line shows that the report will come to the serial port too. Linux writes this one at the report's level, and
    /// after it has dropped an early console.
    /// </summary>
    public static bool ShowsConsole(string line) =>
        IsFromXen(line) || line.Contains("smp: Bringing up", StringComparison.Ordinal);

    public static Ending? OfLinux(string source, string line, BootProgress progress)
    {
        bool Says(string text) => line.Contains(text, StringComparison.Ordinal);

        // From 6.7 the driver reports in one line, or two after an update. Before that it ended with its banner.
        bool hasReported = Says("microcode: Updated early from")
            || (Says("microcode: Current revision") && !progress.KernelUpdatedBsp)
            || Says("microcode: Microcode Update Driver");
        if (progress.AwaitsReport && (hasReported || AfterInitialisation.Any(Says)))
        {
            return new Ending(EndingKind.Reported, progress.Remarks.Count > 0 ? null : QemuFindings.LoaderSilent(source));
        }

        return Says("Kernel panic - not syncing") || Says("PANIC: early exception") ? Panic(source, line) : null;
    }

    public static Ending? OfXen(string source, string line, BootProgress progress)
    {
        if (progress.AwaitsReport && line.Contains("Brought up ", StringComparison.Ordinal))
        {
            return new Ending(EndingKind.Reported);
        }

        // The reason is on the line after this one.
        return progress.LastLine?.Contains("Panic on CPU", StringComparison.Ordinal) == true ? Panic(source, line) : null;
    }

    private static Ending Panic(string source, string line) => new(EndingKind.Panicked, QemuFindings.Panicked(source, line));
}

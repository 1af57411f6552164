namespace PreBoot.Qemu;

/// <summary>A bzImage, or a vmlinux with a PVH entry point.</summary>
/// <param name="source">The name that findings give it.</param>
/// <param name="image">What QEMU loads.</param>
/// <param name="is64Bit">Whether the kernel proper is.</param>
/// <param name="readKernel">
/// Gets the kernel proper, which for a bzImage takes a decompression that a plain boot can spare.
/// </param>
internal sealed class LinuxGuest(string source, ReadOnlyMemory<byte> image, bool is64Bit, Func<ElfKernel> readKernel)
    : Guest(source)
{
    // Breakpoints need the addresses that the kernel was linked for, and the log must survive a "quiet" and an early crash.
    // Not knowing that it is a guest, Linux would also panic if a busy host delayed the first timer ticks.
    private const string Defaults = "nokaslr console=ttyS0 earlyprintk=ttyS0 ignore_loglevel no_timer_check";

    /// <summary>Lines that come after every initcall, whether or not there is a root file system.</summary>
    private static readonly string[] AfterInitialisation =
    [
        "Freeing unused kernel image", "VFS: Cannot open root device", "VFS: Unable to mount root fs", "Waiting for root device",
    ];

    public override GuestKind Kind => GuestKind.Linux;

    /// <summary>The kernel's own mapping. The BIOS and the decompressor, which take a third of the boot, never use it.</summary>
    public override AddressRange? WakeRange => is64Bit ? new(0xFFFF_FFFF_8000_0000, 1 << 30) : null;

    public override string CommandLineOf(GuestInputs inputs) =>
        $"{Defaults}{(inputs.SkipsDigestCheck ? " microcode.amd_sha_check=off" : "")} {inputs.CommandLine}".TrimEnd();

    public override IEnumerable<string> Arguments(GuestInputs inputs, Func<ReadOnlyMemory<byte>, string> share) =>
    [
        "-kernel", share(image),
        "-append", CommandLineOf(inputs),
        .. inputs.Initrd.IsEmpty ? [] : (string[])["-initrd", share(inputs.Initrd)],
    ];

    public override Ending? EndingAt(string line, BootProgress progress)
    {
        bool Says(string text) => line.Contains(text, StringComparison.Ordinal);

        // From 6.7 the driver reports in one line, or two after an update. Before that it ended with its banner.
        bool hasReported = Says("microcode: Updated early from")
            || (Says("microcode: Current revision") && !progress.BspWasUpdated)
            || Says("microcode: Microcode Update Driver");
        if (progress.AwaitsReport && (hasReported || AfterInitialisation.Any(Says)))
        {
            return new Ending(EndingKind.Reported, progress.Remarks.Count > 0 ? null : QemuFindings.LoaderSilent(Source));
        }

        return Says("Kernel panic - not syncing") || Says("PANIC: early exception")
            ? new Ending(EndingKind.Panicked, QemuFindings.Panicked(Source, line))
            : null;
    }

    // 32-bit kernels before 6.7 load microcode before they turn paging on.
    protected override IReadOnlyList<CodeRegion> ReadCode() =>
        is64Bit ? readKernel().AtVirtualAddresses() : readKernel().AtBothAddresses();
}

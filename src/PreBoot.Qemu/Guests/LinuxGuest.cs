namespace PreBoot.Qemu;

/// <summary>A bzImage, or a vmlinux with a PVH entry point.</summary>
/// <param name="source">The name that findings give it.</param>
/// <param name="image">What QEMU loads.</param>
/// <param name="is64Bit">Whether the kernel proper is.</param>
/// <param name="readKernel">Gets the kernel proper. Only a 32-bit one is read from its file, and not from memory.</param>
internal sealed class LinuxGuest(string source, ReadOnlyMemory<byte> image, bool is64Bit, Func<ElfKernel> readKernel)
    : Guest(source)
{
    // The log must survive a "quiet" and an early crash. Not knowing that it is a guest, Linux would also panic if a busy host
    // delayed the first timer ticks.
    private const string Defaults = "console=ttyS0 earlyprintk=ttyS0 ignore_loglevel no_timer_check";

    /// <summary>Keeps the kernel, and not its programs, from CMPXCHG16B: see <see cref="QemuProgram.CorruptsFlags"/>.</summary>
    private const string WithoutCmpxchg16b = "clearcpuid=141";

    public override GuestKind Kind => GuestKind.Linux;

    public override GuestTraits Traits => is64Bit ? GuestTraits.IsFoundAtRunTime | GuestTraits.HandlesEvents : GuestTraits.None;

    // Before 6.7 a 32-bit kernel loads before it turns paging on, so it cannot be caught at its own addresses, and must not move.
    public override LoadedModule? FindFixedCode(SiteSearch search) => is64Bit ? null : new LoadedModule(
        FoundKernel.Linux,
        GuestStage.Kernel,
        AddressRange.Everything,
        MsrSites.InCompiledCode(readKernel().AtBothAddresses(), search, GuestStage.Kernel, Source));

    public override void TrackKernel(Tracking tracking)
    {
        if (is64Bit)
        {
            new KernelTracker(Source, tracking, readsInitrd: false).Watch(KernelTracker.LinuxRange);
        }
    }

    public override string CommandLineOf(GuestInputs inputs)
    {
        string?[] words =
        [
            Defaults,
            is64Bit ? WithoutCmpxchg16b : "nokaslr",
            inputs.SkipsDigestCheck ? "microcode.amd_sha_check=off" : null,
            inputs.HasEventProgram ? $"rdinit=/{EventProgram.FileName}" : null,
            inputs.CommandLine,
        ];
        return string.Join(' ', words.Where(word => !string.IsNullOrEmpty(word)));
    }

    public override IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files) => DirectBoot(image, inputs, files);

    public override Ending? EndingAt(string line, BootProgress progress) => KernelMessages.OfLinux(Source, line, progress);
}

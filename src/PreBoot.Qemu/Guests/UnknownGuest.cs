namespace PreBoot.Qemu;

/// <summary>Someone's own code, of which the bridge knows neither the habits nor the messages.</summary>
internal abstract class UnknownGuest(string source) : Guest(source)
{
    public override bool IsRemark(string line) =>
        line.Contains("microcode", StringComparison.OrdinalIgnoreCase)
            || line.Contains("ucode", StringComparison.OrdinalIgnoreCase);

    public override Ending? EndingInSilence(BootProgress progress) =>
        progress.AwaitsReport && progress.EveryCoreHasAccessed ? new Ending(EndingKind.Quiet) : null;

    public override Ending EndingAtExit(int? debugExitCode, BootProgress progress) =>
        debugExitCode is null or 0 or DebugExit.Pass
            ? new Ending(EndingKind.Exited)
            : new Ending(EndingKind.Failed, QemuFindings.ExitedWithFailure(Source, debugExitCode.Value, progress.LastLine));
}

/// <summary>A Multiboot or PVH kernel. It gets the initrd as its one module.</summary>
internal class ElfGuest(string source, ElfKernel kernel) : UnknownGuest(source)
{
    public override GuestKind Kind => GuestKind.Elf;

    public override IEnumerable<string> Arguments(GuestInputs inputs, Func<ReadOnlyMemory<byte>, string> share) =>
    [
        "-kernel", share(kernel.Image),
        "-append", CommandLineOf(inputs),
        .. inputs.Initrd.IsEmpty ? [] : (string[])["-initrd", share(inputs.Initrd)],
    ];

    protected override IReadOnlyList<CodeRegion> ReadCode() => kernel.AtBothAddresses();
}

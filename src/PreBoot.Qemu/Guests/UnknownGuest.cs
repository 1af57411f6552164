namespace PreBoot.Qemu;

/// <summary>Someone's own code, of which the bridge knows neither the habits nor the messages.</summary>
internal abstract class UnknownGuest(string source) : Guest(source)
{
    public override bool IsRemark(string line) =>
        line.Contains("microcode", StringComparison.OrdinalIgnoreCase)
            || line.Contains("ucode", StringComparison.OrdinalIgnoreCase);

    public override Ending? EndingInSilence(Silence silence, BootProgress progress) =>
        progress.AwaitsReport && progress.EveryCoreHasAccessed ? new Ending(EndingKind.Quiet) : null;

    public override Ending EndingAtExit(uint? exitCode, BootProgress progress) =>
        exitCode is null or 0 or DebugExit.Pass
            ? new Ending(EndingKind.Exited)
            : new Ending(EndingKind.Failed, QemuFindings.ExitedWithFailure(Source, exitCode.Value, progress.LastLine));

    /// <summary>Its code as one module. Nothing is assumed about how that was made.</summary>
    protected LoadedModule Sweep(IEnumerable<CodeRegion> code, GuestStage stage, SiteSearch search) =>
        new(Path.GetFileName(Source), stage, AddressRange.Everything, SiteSweep.Find(code, search.Vendor).WithinLimit(Source));
}

/// <summary>A Multiboot or PVH kernel. It gets the initrd as its one module.</summary>
internal class ElfGuest(string source, ElfKernel kernel) : UnknownGuest(source)
{
    public override GuestKind Kind => GuestKind.Elf;

    public override LoadedModule FindFixedCode(SiteSearch search) => Sweep(ReadCode(), GuestStage.Kernel, search);

    public override IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files) =>
        DirectBoot(kernel.Image, inputs, files);

    protected virtual IReadOnlyList<CodeRegion> ReadCode() => kernel.AtBothAddresses();
}

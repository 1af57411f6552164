namespace PreBoot.Qemu;

/// <summary>The Xen hypervisor, from 4.14: a 32-bit Multiboot ELF whose content is 64-bit code.</summary>
internal sealed class XenGuest(string source, ElfKernel kernel) : Guest(source)
{
    /// <summary>Xen maps itself at this address plus the physical address that it was linked for.</summary>
    private const ulong VirtualStart = 0xFFFF_82D0_4000_0000;

    private const string Defaults = "console=com1 com1=115200,8n1 loglvl=all noreboot";

    public override GuestKind Kind => GuestKind.Xen;

    public override string CommandLineOf(GuestInputs inputs) =>
        $"{Defaults}{SourceOption(inputs)} {inputs.CommandLine}".TrimEnd();

    public override IEnumerable<string> Arguments(GuestInputs inputs, Func<ReadOnlyMemory<byte>, string> share)
    {
        // Xen insists on a first module, but does not look into it until every processor is up.
        string dom0 = share(inputs.Dom0Kernel.IsEmpty ? new byte[4096] : inputs.Dom0Kernel);

        // Modules are a list of "file arguments", in which a comma that is no separator is written twice.
        string modules = $"{dom0} {inputs.Dom0CommandLine.Replace(",", ",,", StringComparison.Ordinal)}"
            + (inputs.Initrd.IsEmpty ? "" : $" ,{share(inputs.Initrd)}");
        return ["-kernel", share(kernel.Image), "-append", CommandLineOf(inputs), "-initrd", modules];
    }

    public override Ending? EndingAt(string line, BootProgress progress) =>
        progress.AwaitsReport && line.Contains("Brought up ", StringComparison.Ordinal) ? new Ending(EndingKind.Reported)
        : progress.LastLine?.Contains("Panic on CPU", StringComparison.Ordinal) == true
        ? new Ending(EndingKind.Panicked, QemuFindings.Panicked(Source, line))
        : null;

    protected override IReadOnlyList<CodeRegion> ReadCode() =>
        [.. kernel.AtPhysicalAddresses().Select(region => region with { Address = VirtualStart + region.Address, Bitness = 64 })];

    /// <summary>
    /// Left to itself, Xen looks for no microcode. A command line that goes with the user's own initrd is under test too.
    /// </summary>
    private static string SourceOption(GuestInputs inputs)
    {
        bool namesSource = $" {inputs.CommandLine}".Contains(" ucode=", StringComparison.Ordinal);
        return inputs.CommandLine is not null && (namesSource || !inputs.HasEarlyArchive) ? ""
            : inputs.SkipsDigestCheck ? " ucode=scan,no-digest-check"
            : " ucode=scan";
    }
}

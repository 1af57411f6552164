namespace PreBoot.Qemu;

/// <summary>The Xen hypervisor, from 4.14: a 32-bit Multiboot ELF whose content is 64-bit code, or xen.efi.</summary>
internal sealed class XenGuest(string source, ReadOnlyMemory<byte> image, bool isEfi) : Guest(source)
{
    private const string Defaults = "console=com1 com1=115200,8n1 loglvl=all noreboot";

    public override GuestKind Kind => GuestKind.Xen;

    public override GuestTraits Traits => GuestTraits.IsFoundAtRunTime | (isEfi ? GuestTraits.Uefi : GuestTraits.None);

    public override void TrackKernel(Tracking tracking) =>
        new KernelTracker(Source, tracking, readsInitrd: false).Watch(KernelTracker.XenRange);

    public override string CommandLineOf(GuestInputs inputs) =>
        $"{Defaults}{SourceOption(inputs)} {inputs.CommandLine}".TrimEnd();

    public override IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files)
    {
        // Xen insists on a first module, but does not look into it until every processor is up.
        ReadOnlyMemory<byte> dom0 = inputs.Dom0Kernel.IsEmpty ? new byte[4096] : inputs.Dom0Kernel;
        if (isEfi)
        {
            return BootVolume.Share(files, Source, EfiFiles(dom0, inputs, files));
        }

        // Modules are a list of "file arguments", in which a comma that is no separator is written twice.
        string modules = $"{files.ShareArchive(stream => stream.Write(dom0.Span))} "
            + inputs.Dom0CommandLine.Replace(",", ",,", StringComparison.Ordinal)
            + (inputs.WriteInitrd is { } initrd ? $" ,{files.ShareArchive(initrd)}" : "");
        return ["-kernel", files.Share(image), "-append", CommandLineOf(inputs), "-initrd", modules];
    }

    public override Ending? EndingAt(string line, BootProgress progress) => KernelMessages.OfXen(Source, line, progress);

    /// <summary>
    /// Left to itself, Xen looks for no microcode. A command line that goes with the user's own initrd is under test too.
    /// </summary>
    private static string SourceOption(GuestInputs inputs)
    {
        bool namesSource = $" {inputs.CommandLine}".Contains(" ucode=", StringComparison.Ordinal);
        if (inputs.CommandLine is not null && (namesSource || !inputs.HasEarlyArchive))
        {
            return "";
        }

        return inputs.SkipsDigestCheck ? " ucode=scan,no-digest-check" : " ucode=scan";
    }

    /// <summary>xen.efi reads a configuration of its own name, which names the modules (Xen's docs/misc/efi.pandoc).</summary>
    private IEnumerable<VolumeFile> EfiFiles(ReadOnlyMemory<byte> dom0, GuestInputs inputs, ScratchFiles files)
    {
        string configuration = $"""
            [global]
            default=xen
            [xen]
            options={CommandLineOf(inputs).ReplaceLineEndings(" ")}
            kernel=DOM0 {inputs.Dom0CommandLine.ReplaceLineEndings(" ")}
            {(inputs.WriteInitrd is null ? "" : "ramdisk=INITRD")}

            """;
        yield return new(BootVolume.DefaultApplication, stream => stream.Write(image.Span));
        yield return new("BOOTX64.CFG", stream => stream.Write(System.Text.Encoding.UTF8.GetBytes(configuration)));
        yield return new("DOM0", stream => files.WriteArchive(stream, _ => stream.Write(dom0.Span)));
        if (inputs.WriteInitrd is { } initrd)
        {
            yield return new("INITRD", stream => files.WriteArchive(stream, initrd));
        }
    }
}

namespace PreBoot.Qemu;

/// <summary>Something that firmware starts, and that starts a kernel in its own way, with its own command line.</summary>
internal abstract class BootLoaderGuest(string source) : UnknownGuest(source)
{
    public override GuestTraits Traits =>
        GuestTraits.IsFoundAtRunTime | GuestTraits.HasFirmwareStage | GuestTraits.HandlesEvents | GuestTraits.HasBootLoader;

    public override void TrackKernel(Tracking tracking) =>
        new KernelTracker(Source, tracking, readsInitrd: Kind != GuestKind.Linux)
            .Watch(KernelTracker.LinuxRange, KernelTracker.XenRange);

    // A boot loader's menu and a command line may name a file of microcode, and are no remarks.
    public override bool IsRemark(string line) => KernelMessages.IsRemark(line);

    public override Ending? EndingAt(string line, BootProgress progress)
    {
        progress.KernelSpeaks |= KernelMessages.ShowsConsole(line);
        return KernelMessages.IsFromXen(line)
            ? KernelMessages.OfXen(Source, line, progress)
            : KernelMessages.OfLinux(Source, line, progress);
    }

    public override Ending? EndingInSilence(Silence silence, BootProgress progress)
    {
        if (progress is { AwaitsReport: true, KernelSpeaks: false } && progress.KernelHasSettled(silence.Length))
        {
            return new Ending(EndingKind.Quiet, ChainFindings.NoConsole(Source));
        }

        return BootMessages.InSilence(Source, silence, progress);
    }

    public override Ending EndingAtExit(uint? exitCode, BootProgress progress)
    {
        if (exitCode is not null)
        {
            return base.EndingAtExit(exitCode, progress);
        }

        if (progress is { Kernel: null, KernelSpeaks: false })
        {
            return new Ending(EndingKind.Failed, ChainFindings.NothingBooted(Source, progress.LastLine));
        }

        // A kernel without a console may power off, or panic and reboot, before it has been silent for long.
        return !progress.KernelSpeaks && progress.KernelHasSettled(Silence.Short)
            ? new Ending(EndingKind.Exited, ChainFindings.NoConsole(Source))
            : new Ending(EndingKind.Failed, QemuFindings.EndedEarly(Source, "it had reported", progress.LastLine));
    }
}

/// <summary>A disk image, or a folder as the EFI system partition.</summary>
internal sealed class DiskGuest(string source, DiskImage disk, bool isUnderBios) : BootLoaderGuest(source)
{
    public override GuestKind Kind => GuestKind.Disk;

    // Boot loaders for a BIOS take a VGA card for granted. SeaBIOS is asked to copy its screen to the serial port.
    public override IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files) => isUnderBios
        ? [.. disk.Arguments, "-device", "VGA", "-machine", "graphics=off", "-boot", "strict=on"]
        : disk.Arguments;
}

/// <summary>A unified kernel image, which its own stub starts, or any other UEFI application.</summary>
internal sealed class EfiApplicationGuest(string source, bool isUnified, Action<Stream> write) : BootLoaderGuest(source)
{
    public override GuestKind Kind => isUnified ? GuestKind.Linux : GuestKind.EfiApplication;

    public override GuestTraits Traits => base.Traits | GuestTraits.Uefi;

    public override IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files) =>
        BootVolume.Share(files, Source, [new VolumeFile(BootVolume.DefaultApplication, write)]);
}

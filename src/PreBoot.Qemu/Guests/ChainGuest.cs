namespace PreBoot.Qemu;

/// <summary>Firmware in place of QEMU's BIOS, and what it boots.</summary>
internal sealed class ChainGuest(Guest firmware, Guest payload) : Guest(payload.Source)
{
    public override GuestKind Kind => payload.Kind;

    public override GuestTraits Traits => firmware.Traits | payload.Traits | GuestTraits.HasFirmwareStage;

    public override string FirmwareName => firmware.Source;

    public override void TrackFirmware(Tracking tracking)
    {
        if (firmware.FindFixedCode(tracking.Search) is { } code)
        {
            tracking.Code.Add(code);
        }

        firmware.TrackFirmware(tracking);
    }

    public override void TrackKernel(Tracking tracking) => payload.TrackKernel(tracking);

    public override string CommandLineOf(GuestInputs inputs) => payload.CommandLineOf(inputs);

    public override IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files) =>
        [.. firmware.Arguments(inputs, files), .. payload.Arguments(inputs, files)];

    public override bool IsRemark(string line) => payload.IsRemark(line);

    public override Ending? EndingAt(string line, BootProgress progress)
    {
        progress.BootFailure ??= BootMessages.IsFailure(line) ? line : null;
        return payload.EndingAt(line, progress);
    }

    public override Ending? EndingInSilence(Silence silence, BootProgress progress) =>
        payload.EndingInSilence(silence, progress) ?? BootMessages.InSilence(Source, silence, progress);

    public override Ending EndingAtExit(uint? exitCode, BootProgress progress) => payload.EndingAtExit(exitCode, progress);
}

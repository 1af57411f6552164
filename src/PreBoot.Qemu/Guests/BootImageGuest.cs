namespace PreBoot.Qemu;

/// <summary>An image made by <see cref="BootImage"/>. To pass, it must both say so and exit so.</summary>
internal sealed class BootImageGuest(string source, ElfKernel kernel) : ElfGuest(source, kernel)
{
    public override GuestKind Kind => GuestKind.BootImage;

    public override bool IsRemark(string line) => line.Length > 0 && line != BootStub.Banner;

    public override Ending? EndingInSilence(Silence silence, BootProgress progress) => null;

    public override Ending EndingAtExit(uint? exitCode, BootProgress progress)
    {
        string[] errors =
        [
            .. progress.Remarks
                .Where(line => line.StartsWith(BootStub.ErrorPrefix, StringComparison.Ordinal))
                .Select(line => line[BootStub.ErrorPrefix.Length..]),
        ];
        if (exitCode == DebugExit.Pass && progress.LastLine == BootStub.PassLine)
        {
            return new Ending(EndingKind.Reported);
        }

        return errors.Length > 0
            ? new Ending(EndingKind.Failed, QemuFindings.BootImageFailed(Source, errors, progress.IsBridged))
            : new Ending(EndingKind.Failed, QemuFindings.EndedEarly(Source, "it had reported", progress.LastLine));
    }
}

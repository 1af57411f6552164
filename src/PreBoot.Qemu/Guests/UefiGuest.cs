using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>An EDK II build for QEMU, such as OVMF. QEMU gets a copy, so that no file of the user's is written.</summary>
/// <remarks>
/// The flash ends at 4 GiB. From the bottom it holds the patches that we offer, the variable store, and the code.
/// </remarks>
internal sealed class UefiGuest : UnknownGuest
{
    /// <summary>Above this, QEMU must be asked for more flash.</summary>
    private const int UsualFlashSize = 8 << 20;

    private readonly UefiImage image;
    private readonly ReadOnlyMemory<byte> variables;
    private readonly byte[] store;
    private readonly int flashSize;
    private readonly ShadowInstaller? shadow;

    /// <param name="image">The code.</param>
    /// <param name="variables">The store that goes with it, if that is a file of its own.</param>
    /// <param name="offered">The patches for the shadow module; null to leave the firmware alone.</param>
    /// <exception cref="PreBootException">It cannot boot, or has no room.</exception>
    public UefiGuest(UefiImage image, ReadOnlyMemory<byte> variables, IReadOnlyList<Patch>? offered)
        : base(image.Source)
    {
        (this.image, this.variables) = (image, variables);
        if (image.NeedsSmm && !HasVariables)
        {
            throw new PreBootException(ChainFindings.NoVariableStore(Source));
        }

        // Without a store, the firmware still looks for one below its code, and must find erased flash there.
        int own = HasVariables
            ? variables.Length + image.Bytes.Length
            : (int)System.Numerics.BitOperations.RoundUpToPowerOf2((uint)image.Bytes.Length);
        store = Bundle.Build(offered ?? []);
        flashSize = (store.Length + own).AlignUp(FirmwareGuest.Granularity);
        if (flashSize > FirmwareGuest.MaxSize)
        {
            throw new PreBootException(ChainFindings.FlashFull(Source, store.Length, own));
        }

        shadow = offered is null ? null : new ShadowInstaller(image, offered, (uint)(UefiImage.Top - (ulong)flashSize));
    }

    public override GuestKind Kind => GuestKind.Firmware;

    public override GuestTraits Traits =>
        GuestTraits.Uefi | GuestTraits.HasFirmwareStage | GuestTraits.IsFoundAtRunTime | (image.NeedsSmm ? GuestTraits.Smm : 0);

    private bool HasVariables => !variables.IsEmpty || image.HasVariables;

    public override IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files)
    {
        string flash = files.Share(FirmwareGuest.LayOut(flashSize, bottom: store, top: [.. variables.Span, .. image.Bytes.Span]));
        List<string> arguments = HasVariables ? ["-drive", $"if=pflash,format=raw,file={flash}"] : ["-bios", flash];
        if (flashSize > UsualFlashSize)
        {
            arguments.AddRange("-machine", $"max-fw-size={FirmwareGuest.MaxSize}");
        }

        if (image.NeedsSmm)
        {
            arguments.AddRange("-machine", "smm=on", "-global", "driver=cfi.pflash01,property=secure,value=on");
        }

        return arguments;
    }

    public override void TrackFirmware(Tracking tracking)
    {
        new ModuleTracker(image, tracking).Start();
        shadow?.Track(tracking);
    }

    // Boot device selection comes after every PEI, DXE and SMM driver.
    public override Ending? EndingAt(string line, BootProgress progress) =>
        progress.AwaitsReport && line.Contains("BdsDxe: ", StringComparison.Ordinal) ? new Ending(EndingKind.Reported) : null;

    // A build may say nothing, and then takes seconds between PEI's loader and DXE's.
    public override Ending? EndingInSilence(Silence silence, BootProgress progress) =>
        silence.Length >= Silence.Long ? base.EndingInSilence(silence, progress) : null;
}

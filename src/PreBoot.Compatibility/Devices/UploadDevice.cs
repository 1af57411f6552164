using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Linux's old <c>/dev/cpu/microcode</c>, a path that stands in for it, or its like on an emulated machine.</summary>
/// <param name="system">The emulated machine, or where the host's files are.</param>
/// <param name="path">The device that the user named, if any.</param>
internal sealed class UploadDevice(SystemChoice system, string? path) : IDisposable
{
    public const string DefaultPath = "/dev/cpu/microcode";

    private const int Misuse = 1;
    private const uint MiscellaneousDevices = 10;
    private const nuint FreeBuffersRequest = '6' << 8;

    private readonly EmulatedDevice? machine = path is null || system.Machine is null
        ? system.Emulated
        : throw new ToolFailure(Misuse, $"--machine cannot be combined with the device {path}");

    private PosixFile? file;

    public string Name => machine is null ? path ?? system.Host.PathOf(DefaultPath) : $"emulated machine {machine.Name}";

    public bool IsEmulated => machine is not null;

    /// <summary>It must be open.</summary>
    public bool IsCharacterDevice => file is null || file.Status.Kind == FileKind.CharacterDevice;

    private bool ReachesHost =>
        file is not null && file.Status is var status
        && (status.DeviceMajor == MiscellaneousDevices
            || status.Identity == FileStatus.Of(system.Host.PathOf(DefaultPath)).Identity);

    /// <exception cref="ErrnoException">The path cannot be opened.</exception>
    public void Open() => file ??= machine is null ? PosixFile.OpenToWrite(Name) : null;

    /// <summary>Uploads patches, one for each write: the driver cannot join the pieces of one.</summary>
    /// <param name="patches">What to upload.</param>
    /// <param name="console">Where to say what an emulated machine did with them.</param>
    /// <exception cref="ErrnoException">The device failed, or an emulated processor refused its patch.</exception>
    /// <exception cref="PreBootException">A patch is synthetic and the device is real. Nothing was written.</exception>
    public void Upload(IReadOnlyList<Patch> patches, ToolConsole console)
    {
        if (ReachesHost && patches.FirstOrDefault(patch => patch.IsSynthetic) is { } synthetic)
        {
            throw new PreBootException(CompatibilityFindings.Synthetic(synthetic.Origin, Name));
        }

        if (machine is not null && !new UpdatePlan(machine, _ => patches).Apply(console))
        {
            throw new ErrnoException(Errno.EIO);
        }

        foreach (Patch patch in patches)
        {
            file?.Write(patch.Bytes.Span);
        }
    }

    /// <summary>Frees the driver's copies of the patches. False if it keeps none, as no kernel since 2.6 does.</summary>
    /// <exception cref="ErrnoException">The driver failed.</exception>
    public bool ReleaseBuffers()
    {
        if (machine is not null)
        {
            return machine.ReleaseBuffers();
        }

        if (Libc.Control(file!.Descriptor, FreeBuffersRequest, 0) == 0)
        {
            return true;
        }

        return ErrnoException.LastErrno is Errno.ENOTTY or Errno.EINVAL or Errno.ENODATA ? false : throw ErrnoException.Last();
    }

    public void Dispose() => file?.Dispose();
}

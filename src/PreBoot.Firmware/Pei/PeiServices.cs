using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>The services of the PEI core. Only the BSP may call them.</summary>
public sealed class PeiServices : FirmwareServices
{
    internal PeiServices(Machine machine, FirmwareState state)
        : base(machine, state)
    {
    }

    /// <summary>Whether PEI runs on the way back from S3, which it does only in a boot that has binaries.</summary>
    public bool IsResuming => Machine.Stage == Stage.Resume;

    internal PpiDatabase Database { get; } = new();

    /// <summary>Null in a boot without binaries.</summary>
    internal BinaryHost? Binaries { get; set; }

    /// <summary>The modules that have run in this phase, for the report.</summary>
    internal List<string> Ran { get; } = [];

    /// <summary>The module that is being dispatched or notified. The BSP's task goes by its name.</summary>
    internal string Running
    {
        get;
        set => field = Machine.Scheduler.Current!.Name = value;
    } = "SEC";

    internal bool IsMemoryRequested { get; set; }

    /// <summary>Installs a PPI, beside any earlier instance, and runs its callbacks.</summary>
    public ValueTask InstallPpiAsync<T>(PpiId<T> id, T ppi)
        where T : class
    {
        Enter("InstallPpi");
        return Database.InstallAsync(new InstalledPpi(id, Owner) { Instance = ppi });
    }

    /// <summary>Installs a PPI that has no interface, and runs its callbacks.</summary>
    public ValueTask InstallPpiAsync(PpiId id)
    {
        Enter("InstallPpi");
        return Database.InstallAsync(new InstalledPpi(id, Owner));
    }

    /// <summary>Replaces an installed instance, and runs the PPI's callbacks again.</summary>
    /// <returns><see cref="EfiStatus.NotFound"/> if the old one is not installed.</returns>
    public ValueTask<EfiStatus> ReinstallPpiAsync<T>(PpiId<T> id, T old, T replacement)
        where T : class
    {
        Enter("ReInstallPpi");
        return Database.ReinstallAsync(
            ppi => ppi.Id.Equals(id) && ReferenceEquals(ppi.Instance, old), new(id, Owner) { Instance = replacement });
    }

    /// <summary>Finds an instance of a PPI, counting from 0 in order of installation.</summary>
    /// <remarks>A binary's MP services and shadow PPI come as their interfaces, and any as a <see cref="BinaryPpi"/>.</remarks>
    public EfiResult<T> LocatePpi<T>(PpiId<T> id, int instance = 0)
        where T : class
    {
        Enter(nameof(LocatePpi));
        if (Database.Find(id.Id, instance) is not { } installed)
        {
            return EfiStatus.NotFound;
        }

        installed.WasUsed = true;
        if (installed is { IsBinary: true, Instance: not T })
        {
            installed.Instance = Binaries!.Bridge.Import(installed, asRaw: typeof(T) == typeof(BinaryPpi));
        }

        return installed.Instance is T ppi ? new EfiResult<T>(ppi) : EfiStatus.NotFound;
    }

    /// <summary>Asks to be called for each instance of a PPI, those already installed included.</summary>
    public ValueTask NotifyPpiAsync(PpiId id, Func<ValueTask> callback, NotifyKind kind = NotifyKind.Callback)
    {
        Enter("NotifyPpi");
        return Database.NotifyAsync(new Notification(id.Id, kind, (_, _) => callback()));
    }

    /// <summary>Appends a HOB. Binaries see a <see cref="GuidHob"/> and a <see cref="MicrocodePatchHob"/> too.</summary>
    public void CreateHob(Hob hob)
    {
        Enter(nameof(CreateHob));
        Binaries?.Hobs.Export(hob);
        State.Hobs = State.Hobs.Add(hob);
    }

    /// <summary>Says that DRAM works. When the module returns, the core moves there and gives up temporary memory.</summary>
    public void InstallPeiMemory()
    {
        Enter(nameof(InstallPeiMemory));
        IsMemoryRequested = true;
    }

    /// <summary>Counts a binary as having run in this phase, since some do all their work in a notification.</summary>
    internal void NoteNotified(string module)
    {
        if (module != Owner && !Ran.Contains(module))
        {
            Ran.Add(module);
        }
    }

    private protected override void RefreshHobs() => Binaries?.Hobs.Import();
}

using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>The services of the PEI core. Only the BSP may call them.</summary>
public sealed class PeiServices : FirmwareServices
{
    internal PeiServices(Machine machine, FirmwareState state)
        : base(machine, state)
    {
    }

    internal PpiDatabase Database { get; } = new();

    internal bool IsMemoryRequested { get; private set; }

    /// <summary>Installs a PPI, beside any earlier instance, and runs its callbacks.</summary>
    public ValueTask InstallPpiAsync<T>(PpiId<T> id, T ppi)
        where T : class
    {
        Enter("InstallPpi");
        return Database.InstallAsync(id, ppi);
    }

    /// <summary>Installs a PPI that has no interface, and runs its callbacks.</summary>
    public ValueTask InstallPpiAsync(PpiId id)
    {
        Enter("InstallPpi");
        return Database.InstallAsync(id, null);
    }

    /// <summary>Replaces an installed instance, and runs the PPI's callbacks again.</summary>
    /// <returns><see cref="EfiStatus.NotFound"/> if the old one is not installed.</returns>
    public ValueTask<EfiStatus> ReinstallPpiAsync<T>(PpiId<T> id, T old, T replacement)
        where T : class
    {
        Enter("ReInstallPpi");
        return Database.ReinstallAsync(id, old, replacement);
    }

    /// <summary>Finds an instance of a PPI, counting from 0 in order of installation.</summary>
    public EfiResult<T> LocatePpi<T>(PpiId<T> id, int instance = 0)
        where T : class
    {
        Enter(nameof(LocatePpi));
        return Database.Find(id, instance) is T ppi ? new EfiResult<T>(ppi) : EfiStatus.NotFound;
    }

    /// <summary>Asks to be called for each instance of a PPI, those already installed included.</summary>
    public ValueTask NotifyPpiAsync(PpiId id, Func<ValueTask> callback, NotifyKind kind = NotifyKind.Callback)
    {
        Enter("NotifyPpi");
        return Database.NotifyAsync(id, callback, kind);
    }

    /// <summary>Appends a HOB.</summary>
    public void CreateHob(Hob hob)
    {
        Enter(nameof(CreateHob));
        State.Hobs = State.Hobs.Add(hob);
    }

    /// <summary>Says that DRAM works. When the module returns, the core moves there and gives up temporary memory.</summary>
    public void InstallPeiMemory()
    {
        Enter(nameof(InstallPeiMemory));
        IsMemoryRequested = true;
    }
}

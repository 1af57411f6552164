namespace PreBoot.Firmware;

/// <summary>When a notification is called.</summary>
public enum NotifyKind
{
    /// <summary>Inside the call that installs the PPI.</summary>
    Callback,

    /// <summary>After the installing module has returned.</summary>
    Dispatch,
}

/// <summary>One instance of a PPI. It is born as a C# object or as a descriptor, and gains the other form when asked.</summary>
internal sealed class InstalledPpi(PpiId id, string owner)
{
    public PpiId Id { get; } = id;

    public string Owner { get; } = owner;

    public bool IsBinary { get; init; }

    public object? Instance { get; set; }

    /// <summary>The address of its EFI_PEI_PPI_DESCRIPTOR, or 0.</summary>
    public ulong Descriptor { get; set; }

    /// <summary>Whether some module has been handed it.</summary>
    public bool WasUsed { get; set; }
}

/// <summary>A wish to hear of a PPI.</summary>
internal sealed class Notification(Guid id, NotifyKind kind, Func<Notification, InstalledPpi, ValueTask> callback)
{
    public Guid Id { get; } = id;

    public NotifyKind Kind { get; } = kind;

    /// <summary>The address of its EFI_PEI_NOTIFY_DESCRIPTOR, or 0 for C#.</summary>
    public ulong Descriptor { get; set; }

    public ValueTask CallAsync(InstalledPpi ppi) => callback(this, ppi);
}

/// <summary>The installed PPIs of C# modules and binaries, in order of installation, and who wants to hear of them.</summary>
internal sealed class PpiDatabase
{
    private readonly List<InstalledPpi> installed = [];
    private readonly List<Notification> notifications = [];
    private readonly Queue<(Notification Notification, InstalledPpi Ppi)> deferred = [];

    public IReadOnlyList<InstalledPpi> Installed => installed;

    public IReadOnlyList<Notification> Notifications => notifications;

    public bool Contains(PpiId id) => Contains(id.Id);

    public bool Contains(Guid id) => Find(id, 0) is not null;

    public InstalledPpi? Find(Guid id, long instance)
    {
        foreach (InstalledPpi ppi in installed)
        {
            if (ppi.Id.Id == id && instance-- == 0)
            {
                return ppi;
            }
        }

        return null;
    }

    /// <summary>Adds a PPI and tells nobody.</summary>
    public void Add(InstalledPpi ppi) => installed.Add(ppi);

    public void Remove(InstalledPpi ppi) => installed.Remove(ppi);

    public ValueTask InstallAsync(InstalledPpi ppi)
    {
        Add(ppi);
        return AnnounceAsync(ppi);
    }

    public async ValueTask<EfiStatus> ReinstallAsync(Predicate<InstalledPpi> isOld, InstalledPpi replacement)
    {
        int index = installed.FindIndex(isOld);
        if (index < 0)
        {
            return EfiStatus.NotFound;
        }

        installed[index] = replacement;
        await AnnounceAsync(replacement);
        return EfiStatus.Success;
    }

    public async ValueTask NotifyAsync(Notification notification)
    {
        notifications.Add(notification);
        foreach (InstalledPpi ppi in installed.FindAll(ppi => ppi.Id.Id == notification.Id))
        {
            await DeliverAsync(notification, ppi);
        }
    }

    public async ValueTask RunDeferredAsync()
    {
        while (deferred.TryDequeue(out var due))
        {
            await due.Notification.CallAsync(due.Ppi);
        }
    }

    public async ValueTask AnnounceAsync(InstalledPpi ppi)
    {
        // A copy, since a callback may register further notifications.
        foreach (Notification notification in notifications.FindAll(notification => notification.Id == ppi.Id.Id))
        {
            await DeliverAsync(notification, ppi);
        }
    }

    private ValueTask DeliverAsync(Notification notification, InstalledPpi ppi)
    {
        if (notification.Kind == NotifyKind.Callback)
        {
            return notification.CallAsync(ppi);
        }

        deferred.Enqueue((notification, ppi));
        return ValueTask.CompletedTask;
    }
}

namespace PreBoot.Firmware;

/// <summary>When a notification is called.</summary>
public enum NotifyKind
{
    /// <summary>Inside the call that installs the PPI.</summary>
    Callback,

    /// <summary>After the installing module has returned.</summary>
    Dispatch,
}

/// <summary>The installed PPIs, in order of installation, and who wants to hear of them.</summary>
internal sealed class PpiDatabase
{
    private readonly List<(PpiId Id, object? Instance)> installed = [];
    private readonly List<Notification> notifications = [];
    private readonly Queue<Notification> deferred = [];

    public IEnumerable<PpiId> Installed => installed.Select(ppi => ppi.Id);

    public bool Contains(PpiId id) => installed.Exists(ppi => ppi.Id.Equals(id));

    public object? Find(PpiId id, int instance) =>
        installed.Where(ppi => ppi.Id.Equals(id)).ElementAtOrDefault(instance).Instance;

    public ValueTask InstallAsync(PpiId id, object? instance)
    {
        installed.Add((id, instance));
        return AnnounceAsync(id);
    }

    public async ValueTask<EfiStatus> ReinstallAsync(PpiId id, object old, object replacement)
    {
        int index = installed.FindIndex(ppi => ppi.Id.Equals(id) && ReferenceEquals(ppi.Instance, old));
        if (index < 0)
        {
            return EfiStatus.NotFound;
        }

        installed[index] = (id, replacement);
        await AnnounceAsync(id);
        return EfiStatus.Success;
    }

    public async ValueTask NotifyAsync(PpiId id, Func<ValueTask> callback, NotifyKind kind)
    {
        var notification = new Notification(id.Id, callback, kind);
        notifications.Add(notification);
        for (int count = installed.Count(ppi => ppi.Id.Equals(id)); count > 0; count--)
        {
            await DeliverAsync(notification);
        }
    }

    public async ValueTask RunDeferredAsync()
    {
        while (deferred.TryDequeue(out Notification? notification))
        {
            await notification.Callback();
        }
    }

    private async ValueTask AnnounceAsync(PpiId id)
    {
        // A copy, since a callback may register further notifications.
        foreach (Notification notification in notifications.FindAll(notification => notification.Id == id.Id))
        {
            await DeliverAsync(notification);
        }
    }

    private ValueTask DeliverAsync(Notification notification)
    {
        if (notification.Kind == NotifyKind.Callback)
        {
            return notification.Callback();
        }

        deferred.Enqueue(notification);
        return ValueTask.CompletedTask;
    }

    private sealed record Notification(Guid Id, Func<ValueTask> Callback, NotifyKind Kind);
}

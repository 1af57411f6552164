using PreBoot.Hardware;

namespace PreBoot.Firmware;

/// <summary>The PPI services for binaries (PI volume 1, 4.2), over the database that C# modules use too.</summary>
internal sealed class PpiServices(BinaryHost host)
{
    public const ulong PpiFlag = 0x10, LastInList = 0x8000_0000;

    /// <summary>With this many PPIs or notifications, more are refused.</summary>
    public const int MaxEntries = 1024;

    private const ulong CallbackFlag = 0x20, DispatchFlag = 0x40;

    // Both kinds of descriptor are three words: flags, a pointer to the GUID, and the interface or the function.
    private const int GuidMember = 1, TargetMember = 2, DescriptorWords = 3;

    /// <summary>For each module, what its last call of LocatePpi could not give it.</summary>
    private readonly Dictionary<string, (PpiId Id, bool IsMarker)> disappointments = [];

    private GuestMemory Guest => host.Guest;

    private PpiDatabase Database => host.Pei.Database;

    public async ValueTask<EfiStatus> InstallAsync(ulong list)
    {
        EfiResult<List<ulong>> descriptors = ReadList(list, PpiFlag, Database.Installed.Count);
        if (!descriptors.IsSuccess)
        {
            return descriptors.Status;
        }

        // The whole list is in before the first callback, which may look for a later entry.
        List<InstalledPpi> added = descriptors.Value.ConvertAll(ReadPpi);
        added.ForEach(WithdrawStandIn);
        added.ForEach(Database.Add);
        VirtualTime start = host.Machine.Now;
        foreach (InstalledPpi ppi in added)
        {
            await Database.AnnounceAsync(ppi);
        }

        host.Machine.Trace?.Span(host.Cpu, "InstallPpi", start, string.Join(", ", added.Select(ppi => ppi.Id)));
        return EfiStatus.Success;
    }

    public ValueTask<EfiStatus> ReinstallAsync(ulong old, ulong replacement) =>
        old == 0 || replacement == 0 || (Guest.Word(replacement) & PpiFlag) == 0
            ? new(EfiStatus.InvalidParameter)
            : Database.ReinstallAsync(ppi => ppi.Descriptor == old, ReadPpi(replacement));

    public EfiStatus Locate(ulong guid, ulong instance, ulong descriptorPointer, ulong ppiPointer)
    {
        Guid id = Guest.ReadGuid(guid);
        if (Database.Find(id, (long)instance) is not { } ppi)
        {
            if (instance == 0)
            {
                disappointments[host.Caller] = (PpiId.Of(id), IsMarker: false);
            }

            return EfiStatus.NotFound;
        }

        if (ppi.Owner == BinarySet.MarkerOwner)
        {
            disappointments[host.Caller] = (ppi.Id, IsMarker: true);
        }
        else if (disappointments.Count > 0)
        {
            disappointments.Remove(host.Caller);
        }

        ulong target = InterfaceOf(ppi);
        Guest.SetOptionalWord(descriptorPointer, ppi.Descriptor);
        Guest.SetOptionalWord(ppiPointer, target);
        return EfiStatus.Success;
    }

    public async ValueTask<EfiStatus> NotifyAsync(ulong list)
    {
        EfiResult<List<ulong>> descriptors = ReadList(list, CallbackFlag | DispatchFlag, Database.Notifications.Count);
        if (!descriptors.IsSuccess)
        {
            return descriptors.Status;
        }

        foreach (ulong descriptor in descriptors.Value)
        {
            NotifyKind kind = (Guest.Word(descriptor) & CallbackFlag) != 0 ? NotifyKind.Callback : NotifyKind.Dispatch;
            await Database.NotifyAsync(new Notification(IdOf(descriptor), kind, CallAsync) { Descriptor = descriptor });
        }

        return EfiStatus.Success;
    }

    /// <summary>The address that a binary gets for a PPI, whoever installed it.</summary>
    public ulong InterfaceOf(InstalledPpi ppi)
    {
        ppi.WasUsed = true;
        if (ppi.Descriptor == 0)
        {
            ppi.Descriptor = host.Bridge.Export(ppi);
        }

        return Guest.Word(ppi.Descriptor, TargetMember);
    }

    /// <summary>Makes the descriptors follow what has moved out of temporary memory, as EDK II's core does.</summary>
    public void ConvertPointers(Func<ulong, ulong> convert)
    {
        foreach (InstalledPpi ppi in Database.Installed.Where(ppi => ppi.IsBinary))
        {
            ppi.Descriptor = Convert(ppi.Descriptor);
        }

        foreach (Notification notification in Database.Notifications.Where(notification => notification.Descriptor != 0))
        {
            notification.Descriptor = Convert(notification.Descriptor);
        }

        ulong Convert(ulong old)
        {
            ulong descriptor = convert(old);
            for (int member = GuidMember; member <= TargetMember; member++)
            {
                ulong pointer = Guest.Word(descriptor, member);
                if (convert(pointer) != pointer)
                {
                    Guest.SetWord(descriptor + (ulong)(member * Guest.WordSize), convert(pointer));
                }
            }

            return descriptor;
        }
    }

    /// <summary>After a module has failed or crashed: says so if it had just been looking for a PPI in vain.</summary>
    public void ExplainFailureOf(string module)
    {
        if (disappointments.TryGetValue(module, out var last))
        {
            host.Machine.Report(
                last.IsMarker ? BinaryFindings.MarkerOnly(module, last.Id) : BinaryFindings.LocatedInVain(module, last.Id));
        }
    }

    private EfiResult<List<ulong>> ReadList(ulong list, ulong requiredFlags, int present)
    {
        List<ulong> descriptors = [];
        for (ulong next = list; present + descriptors.Count < MaxEntries; next += (ulong)(DescriptorWords * Guest.WordSize))
        {
            ulong flags = list == 0 ? 0 : Guest.Word(next);
            if ((flags & requiredFlags) == 0)
            {
                return EfiStatus.InvalidParameter;
            }

            descriptors.Add(next);
            if ((flags & LastInList) != 0)
            {
                return descriptors;
            }
        }

        return EfiStatus.OutOfResources;
    }

    private Guid IdOf(ulong descriptor) => Guest.ReadGuid(Guest.Word(descriptor, GuidMember));

    private InstalledPpi ReadPpi(ulong descriptor) =>
        new(PpiId.Of(IdOf(descriptor)), host.Caller) { IsBinary = true, Descriptor = descriptor };

    // A descriptor that was built at run time could not be foreseen, so ours may be there already.
    private void WithdrawStandIn(InstalledPpi theirs)
    {
        if (Database.Find(theirs.Id.Id, 0) is { } ours && StandIns.IsOwner(ours.Owner))
        {
            Database.Remove(ours);
            if (ours is { WasUsed: true, Instance: not null })
            {
                host.Machine.Report(BinaryFindings.StandInWasUsed(theirs.Owner, theirs.Id));
            }
        }
    }

    private async ValueTask CallAsync(Notification notification, InstalledPpi ppi)
    {
        VirtualTime start = host.Machine.Now;
        Guest.Service = $"the notification of {ppi.Id}";
        ulong function = Guest.Word(notification.Descriptor, TargetMember);
        string module = host.Interpreter.Code.Find(function)?.Name ?? host.Pei.Owner;
        string outer = host.Pei.Running;
        host.Pei.Running = module;

        // The status is dropped, as by EDK II.
        await host.CallAsync(function, CoreLayout.ServicesPointer, notification.Descriptor, InterfaceOf(ppi));
        host.Pei.Running = outer;
        host.Pei.NoteNotified(module);
        host.Machine.Trace?.Span(host.Cpu, module, start, $"notified of {ppi.Id}");
    }
}

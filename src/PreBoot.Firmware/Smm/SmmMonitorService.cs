namespace PreBoot.Firmware;

/// <summary>The resource list of EFI_SM_MONITOR_INIT_PROTOCOL. A call that fails changes nothing.</summary>
public sealed class SmmMonitorService
{
    private readonly FirmwareState state;

    internal SmmMonitorService(FirmwareState state) => this.state = state;

    /// <summary>Adds resources. Like ranges that overlap or touch become one, and the masks of one MSR are ORed.</summary>
    /// <param name="resources">The list.</param>
    /// <param name="count">How many to take from it; 0 if it ends with <see cref="MonitorResource.End"/>.</param>
    public EfiStatus AddPiResource(IReadOnlyList<MonitorResource>? resources, int count = 0) => Change(resources, count, Add);

    /// <summary>Takes ranges and mask bits out of like entries, or with null deletes all.</summary>
    /// <param name="resources">The list.</param>
    /// <param name="count">How many to take from it; 0 if it ends with <see cref="MonitorResource.End"/>.</param>
    public EfiStatus DeletePiResource(IReadOnlyList<MonitorResource>? resources, int count = 0)
    {
        if (resources is not null)
        {
            return Change(resources, count, (list, doomed) => [.. list.SelectMany(entry => Subtract(entry, doomed))]);
        }

        state.MonitorResources = [];
        return EfiStatus.Success;
    }

    /// <summary>Copies the list and its end marker.</summary>
    /// <param name="buffer">Where to.</param>
    /// <param name="size">The number of entries that this takes, also when the buffer is too small.</param>
    public EfiStatus GetPiResource(Span<MonitorResource> buffer, out int size)
    {
        MonitorResource[] list = [.. state.MonitorResources, MonitorResource.End];
        size = list.Length;
        return list.AsSpan().TryCopyTo(buffer) ? EfiStatus.Success : EfiStatus.BufferTooSmall;
    }

    private static List<MonitorResource> Add(List<MonitorResource> list, MonitorResource added)
    {
        int place = list.Count;
        for (int index = list.Count - 1; index >= 0; index--)
        {
            if (Merge(list[index], added) is { } merged)
            {
                (added, place) = (merged, index);
                list.RemoveAt(index);
            }
        }

        list.Insert(place, added);
        return list;
    }

    private static MonitorResource? Merge(MonitorResource first, MonitorResource second) => (first, second) switch
    {
        (RangeResource a, RangeResource b) when a.IsLike(b) && a.Base <= b.Limit && b.Base <= a.Limit =>
            a.Spanning(Math.Min(a.Base, b.Base), UInt128.Max(a.Limit, b.Limit)),
        (MsrResource a, MsrResource b) when a.Msr == b.Msr =>
            new MsrResource(a.Msr, a.ReadMask | b.ReadMask, a.WriteMask | b.WriteMask),
        _ => null,
    };

    private static IEnumerable<MonitorResource> Subtract(MonitorResource entry, MonitorResource doomed)
    {
        if ((entry, doomed) is (RangeResource range, RangeResource hole) && range.IsLike(hole) && range.Base < hole.Limit
            && hole.Base < range.Limit)
        {
            if (range.Base < hole.Base)
            {
                yield return range.Spanning(range.Base, hole.Base);
            }

            if (hole.Limit < range.Limit)
            {
                yield return range.Spanning(hole.Limit, range.Limit);
            }
        }
        else if ((entry, doomed) is (MsrResource msr, MsrResource bits) && msr.Msr == bits.Msr)
        {
            var rest = new MsrResource(msr.Msr, msr.ReadMask & ~bits.ReadMask, msr.WriteMask & ~bits.WriteMask);
            if ((rest.ReadMask | rest.WriteMask) != 0)
            {
                yield return rest;
            }
        }
        else
        {
            yield return entry;
        }
    }

    private EfiStatus Change(
        IReadOnlyList<MonitorResource>? resources,
        int count,
        Func<List<MonitorResource>, MonitorResource, List<MonitorResource>> change)
    {
        int length = count != 0 ? count : resources?.ToList().IndexOf(MonitorResource.End) ?? -1;
        if (resources is null || length < 0 || length > resources.Count
            || !resources.Take(length).All(resource => resource.IsValid))
        {
            return EfiStatus.InvalidParameter;
        }

        state.MonitorResources = [.. resources.Take(length).Aggregate(state.MonitorResources.ToList(), change)];
        return EfiStatus.Success;
    }
}

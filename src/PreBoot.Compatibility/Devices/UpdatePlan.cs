using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Which patch each processor of a device is to get.</summary>
internal sealed class UpdatePlan
{
    private readonly ProcessorDevice device;

    /// <param name="device">The processors, which must be Intel's or AMD's.</param>
    /// <param name="patchesFor">What there is to choose from. It is asked once for each kind of processor.</param>
    /// <exception cref="PreBootException">A platform id or revision cannot be read.</exception>
    public UpdatePlan(ProcessorDevice device, Func<CpuIdentity, IReadOnlyList<Patch>> patchesFor)
    {
        this.device = device;
        Groups =
        [
            .. device.Processors.GroupBy(cpu => StateOf(device.Identify(cpu)))
                .Select(kind => new UpdateGroup([.. kind], kind.Key.Identity, kind.Key.Revision, patchesFor(kind.Key.Identity))),
        ];
    }

    public IReadOnlyList<UpdateGroup> Groups { get; }

    /// <summary>Says what <see cref="Apply"/> would do.</summary>
    public void Rehearse(ToolConsole console)
    {
        foreach (UpdateGroup group in Groups)
        {
            group.Describe(console, "would go");
        }
    }

    /// <summary>Loads the patches, confirms each load by reading the revision back, and says what happened.</summary>
    /// <returns>Whether every processor took its patch.</returns>
    public bool Apply(ToolConsole console)
    {
        bool isGood = true;
        foreach (UpdateGroup group in Groups)
        {
            List<int> failed = [];
            string? reason = null;
            foreach (int cpu in group.Update is null ? [] : group.Processors)
            {
                if (!TryLoad(cpu, group.Update!, ref reason))
                {
                    failed.Add(cpu);
                }
            }

            (group with { Processors = [.. group.Processors.Except(failed)] }).Describe(console, "went");
            if (failed.Count > 0)
            {
                console.Complain(CompatibilityFindings.NotLoaded(failed, group.Update!, reason));
                isGood = false;
            }
        }

        return isGood;
    }

    private static (CpuIdentity Identity, uint Revision) StateOf(ObservedProcessor cpu)
    {
        Vendor vendor = cpu.Vendor!.Value;
        if (vendor.HasPlatformIds && cpu.PlatformId is null)
        {
            throw Unknown(cpu, "platform id");
        }

        return (new(vendor, cpu.Signature, cpu.PlatformId ?? 0), cpu.Revision ?? throw Unknown(cpu, "revision"));
    }

    private static PreBootException Unknown(ObservedProcessor cpu, string what) =>
        new(CompatibilityFindings.Unidentified(cpu.Number, what));

    private bool TryLoad(int cpu, Patch patch, ref string? reason)
    {
        try
        {
            // On Intel a sibling may have done the work. On AMD, some effects are per thread, so every thread loads.
            if (patch.Vendor == Vendor.Amd || device.ReadRevision(cpu, patch.Vendor) != patch.Revision)
            {
                device.Update(cpu, patch);
            }

            return device.ReadRevision(cpu, patch.Vendor) == patch.Revision;
        }
        catch (ErrnoException exception)
        {
            reason = $"The update failed: {exception.Message}.";
            return false;
        }
    }
}

using System.Collections.Immutable;
using PreBoot.Firmware;

namespace PreBoot.Simulation;

/// <summary>The modules in the firmware, in the order in which the dispatcher looks at them.</summary>
internal sealed class ModuleList(ImmutableArray<(Type? Standard, Func<PeiModule> Create)> entries)
{
    public static ModuleList Standard { get; } = new(
    [
        Entry<MpServicesModule>(),
        Entry<ShadowMicrocodeModule>(),
        Entry<MicrocodeLoaderModule>(),
        Entry<MicrocodeRuntimeModule>(),
        Entry<MemoryInitModule>(),
    ]);

    /// <summary>Adds a module last but for memory initialisation, so that it runs before memory if it can.</summary>
    public ModuleList Add(Func<PeiModule> module) =>
        new(entries.Insert(entries.TakeWhile(entry => entry.Standard != typeof(MemoryInitModule)).Count(), (null, module)));

    public ModuleList Replace(Type standard, Func<PeiModule>? module)
    {
        int index = entries.TakeWhile(entry => entry.Standard != standard).Count();
        return index == entries.Length
            ? throw new ArgumentException($"{standard.Name} is not among the standard modules of this boot.", nameof(standard))
            : new(module is null ? entries.RemoveAt(index) : entries.SetItem(index, (standard, module)));
    }

    public IReadOnlyList<PeiModule> Create() => [.. entries.Select(entry => entry.Create())];

    /// <summary>Puts binaries behind the services that they may use, and ahead of the loader and of added C# modules.</summary>
    public IReadOnlyList<PeiModule> CreateBeside(BinarySet binaries, bool usesStandardLoader)
    {
        List<PeiModule> services = [], others = [];
        foreach ((Type? standard, Func<PeiModule> create) in entries)
        {
            PeiModule module = create();
            bool isService = standard == typeof(MpServicesModule) || standard == typeof(ShadowMicrocodeModule);
            if ((module.GetType() == standard ? StandIns.Adapt(module, binaries, usesStandardLoader) : module) is { } kept)
            {
                (isService ? services : others).Add(kept);
            }
        }

        IEnumerable<PlacedBinary> ordered = binaries.Binaries.OrderBy(binary => binary.Peim.AprioriIndex ?? int.MaxValue);
        return [.. services, .. ordered.Select(binary => new BinaryModule(binary)), .. others];
    }

    private static (Type?, Func<PeiModule>) Entry<T>()
        where T : PeiModule, new() => (typeof(T), () => new T());
}

/// <summary>A module that is only an entry point.</summary>
internal sealed class InlineModule(Func<PeiServices, IMpServices2, ValueTask> entry) : PeiModule
{
    public override IReadOnlyList<PpiId> Consumes => [Ppis.MpServices2];

    public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        await entry(pei, pei.LocatePpi(Ppis.MpServices2).Value);
        return EfiStatus.Success;
    }
}

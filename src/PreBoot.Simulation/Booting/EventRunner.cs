using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>An event, ready to run.</summary>
/// <param name="Name">What the report calls it.</param>
/// <param name="Stage">The stage that it runs in.</param>
/// <param name="Detail">What it does, in a line.</param>
/// <param name="Run">Does it, and returns whether the machine lives on.</param>
internal sealed record EventStep(string Name, Stage Stage, string Detail, Func<bool> Run)
{
    /// <summary>Replaces the detail afterwards, where the outcome tells more.</summary>
    public Func<string>? Describe { get; init; }
}

/// <summary>Divides each event between the firmware and the kernel.</summary>
internal sealed class EventRunner(
    BootPlan plan, Machine machine, PlatformFirmware firmware, Kernel? kernel, List<LateLoader> lateLoads)
{
    public IReadOnlyList<LateLoader> LateLoads => lateLoads;

    /// <summary>The patches supplied for the boot, and those of the late loads so far.</summary>
    public PatchSet AddLatePatches(PatchSet atBoot)
    {
        var all = new PatchSetBuilder();
        all.Add(atBoot);
        lateLoads.ForEach(load => all.Add(load.Offer.Microcode));
        return all.Build();
    }

    public EventStep Prepare(MachineEvent happening) => happening switch
    {
        SwitchBsp(int processor) =>
            new("switch-bsp", Stage.Runtime, $"from {machine.Bsp} to processor {processor}", () => firmware.SwitchBsp(processor)),
        HotAdd when !firmware.ServesHotAdd => new("hot-add", Stage.Runtime, "refused", RefuseHotAdd),
        HotAdd(PackageSpec package) =>
            new("hot-add", Stage.Runtime,
                $"{Plural.Of(package.ProcessorCount, "processor")} of {package.Signature}, updated by {machine.Bsp}",
                () => Add(package)),
        HotRemove(int package) =>
            new("hot-remove", Stage.Runtime, $"package {package}", () => firmware.HotRemove(package)),
        DisableAp(int processor) =>
            new("disable-ap", Stage.Runtime, $"processor {processor}", () => firmware.SetEnabled(processor, false)),
        EnableAp(int processor) =>
            new("enable-ap", Stage.Runtime, $"processor {processor}", () => Enable(processor)),
        S3Resume =>
            new("s3-resume", Stage.Resume, "revisions fall back to their reset values, and are restored", Resume),
        _ => PrepareLateLoad((LateLoad)happening),
    };

    private bool RefuseHotAdd()
    {
        machine.Report(BinaryFindings.HotAddNotServed());
        return true;
    }

    private bool Add(PackageSpec package)
    {
        IReadOnlyList<Processor> added = machine.PlugIn(package);
        return firmware.HotAdd(added) && BringOnline(added);
    }

    private bool Enable(int processor) =>
        firmware.SetEnabled(processor, true) && BringOnline(machine.Processors.Where(cpu => cpu.Number == processor));

    private bool Resume() => firmware.Resume(plan.CreateModules) && (kernel?.Resume() ?? true);

    private bool BringOnline(IEnumerable<Processor> processors) => kernel?.BringOnline(processors) ?? true;

    private EventStep PrepareLateLoad(LateLoad load)
    {
        var loader = new LateLoader(
            kernel ?? throw new PreBootException(CheckFindings.LateLoadWithoutKernel(load.Location)),
            new LateRequest(load.Microcode, load.ForceMinimumRevision, load.Source));
        return new("late-load", Stage.LateLoad, "", Run) { Describe = () => loader.Report.ToString() };

        bool Run()
        {
            lateLoads.Add(loader);
            return loader.Run();
        }
    }
}

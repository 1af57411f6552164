using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>A machine that has booted, between steps.</summary>
public sealed class BootSession
{
    private readonly BootPlan plan;
    private readonly Schedule schedule;
    private readonly PhaseLog phases;
    private readonly PlatformFirmware firmware;
    private readonly Kernel? kernel;
    private readonly EventRunner runner;
    private readonly RandomFault? randomFault;
    private RevisionHistory history = RevisionHistory.Empty;

    internal BootSession(BootPlan plan, Schedule schedule)
    {
        (this.plan, this.schedule) = (plan, schedule);
        MachineDefinition definition = plan.Boot.Definition;
        Machine = new Machine(definition.Spec, schedule);
        phases = new PhaseLog(Machine, []);
        var state = new FirmwareState { ProcessorHandles = definition.MaxProcessors };
        firmware = new PlatformFirmware(Machine, plan.Flash, state, phases);
        kernel = plan.Kernel?.Start(Machine);
        runner = new EventRunner(plan, Machine, firmware, kernel, []);
        randomFault = plan.Boot.InjectsRandomFault ? RandomFault.Choose(schedule.Seed, Machine, plan.FlashPatches) : null;
        PowerOn();
    }

    private BootSession(BootSession origin, Schedule schedule)
    {
        (plan, this.schedule) = (origin.plan, schedule);
        (randomFault, history, IsAlive) = (origin.randomFault, origin.history, origin.IsAlive);
        Machine = origin.Machine.Fork(schedule);
        phases = new PhaseLog(Machine, origin.phases.Phases);
        firmware = origin.firmware.ForkOnto(Machine, phases);
        kernel = origin.kernel?.ForkOnto(Machine);
        runner = new EventRunner(plan, Machine, firmware, kernel, [.. origin.runner.LateLoads]);
    }

    /// <summary>The hardware.</summary>
    public Machine Machine { get; }

    /// <summary>False once the BSP has crashed or hung. Further steps then do nothing.</summary>
    public bool IsAlive { get; private set; } = true;

    internal FirmwareState FirmwareState => firmware.State;

    /// <summary>Lets events happen, in order.</summary>
    /// <exception cref="PreBootException">An event cannot happen on this boot, or its files cannot be read.</exception>
    public BootSession Apply(params IEnumerable<MachineEvent> events)
    {
        foreach (MachineEvent happening in events)
        {
            RunEvent(runner.Prepare(happening), isUserCode: false);
        }

        return this;
    }

    /// <summary>Runs code on the BSP as a DXE driver would, with the MP services protocol and SMM.</summary>
    public BootSession RunDriver(Func<DxeServices, ValueTask> driver, string name = "driver")
    {
        RunEvent(new EventStep(name, Stage.Runtime, "DXE driver", () => firmware.RunDxe(name, driver)), isUserCode: true);
        return this;
    }

    /// <summary>
    /// Copies the machine with its firmware and kernel. Memory is shared until written, so a fork costs little.
    /// </summary>
    /// <param name="schedule">How the copy's processors interleave; by default from the same seed, started afresh.</param>
    public BootSession Fork(Schedule? schedule = null) => new(this, schedule ?? this.schedule);

    /// <summary>Checks the machine as it is now.</summary>
    public BootReport Report()
    {
        BootReport report = Judge.Report(CollectEvidence());
        return plan.Flash.Binaries is { } binaries
            ? report.With(BinaryReport.Read(Machine, binaries, firmware.State.Loaders), schedule.Seed)
            : report;
    }

    private Evidence CollectEvidence() => new(plan.Boot.Definition, Machine, runner.AddLatePatches(plan.Supplied))
    {
        Phases = [.. phases.Phases],
        History = history,
        Shadow = ShadowReport.Read(Machine, firmware.State.FindHob<MicrocodePatchHob>(), plan.FlashPatches),
        LateLoads = [.. runner.LateLoads.Select(load => load.Report)],
        Explain = Explain,
        Kernel = plan.KnownKernel,
        Schedule = schedule,
        Strict = plan.Boot.Strict,
        UsesSamples = plan.Boot.UsesSamples,
        UnsafeJumps = plan.Boot.UnsafeJumps,
        RandomFault = randomFault,
        HasStopped = !IsAlive,
    };

    private Obstacle? Explain(Patch patch, Processor cpu)
    {
        Obstacle? known = kernel?.Explain(patch, cpu) ?? new FirmwareObstacles(Machine, plan).Explain(patch, cpu);
        return known is null && IsAlive ? BinaryObstacles.Explain(patch, Machine, plan, firmware.State.HasResumed) : known;
    }

    private void PowerOn()
    {
        if (plan.Boot.RecordsTrace)
        {
            Machine.StartTrace();
        }

        Machine.Memory.Flash = plan.Flash.Rom;
        foreach (Fault fault in plan.Boot.Definition.Faults.Concat(randomFault is null ? [] : [randomFault.Fault]))
        {
            Machine.Inject(fault);
        }

        if (plan.Image?.Fit is not null && Machine.Spec.Vendor == Vendor.Intel)
        {
            Machine.Stage = Stage.Fit;
            firmware.LoadFromFit();
            phases.End("FIT", $"{Plural.Of(Machine.Loads.Count, "package")} loaded before the reset vector");
            history = history.After("FIT", Machine);
        }

        Step(Stage.Pei, () => firmware.Boot(plan.CreateModules()), isUserCode: false);
        history = history.After("PEI", Machine);
        if (IsAlive && kernel is not null)
        {
            firmware.ExitBootServices();
            Step(Stage.Kernel, kernel.Boot, isUserCode: false);
            phases.End(kernel.Name, kernel.Summary);
            history = history.After("kernel", Machine);
        }
    }

    private void RunEvent(EventStep step, bool isUserCode)
    {
        if (IsAlive)
        {
            Step(step.Stage, step.Run, isUserCode);
            phases.End(step.Name, step.Describe?.Invoke() ?? step.Detail);
            history = history.AfterAnyChange(step.Name, Machine);
        }
    }

    private void Step(Stage stage, Func<bool> step, bool isUserCode)
    {
        Machine.Stage = stage;
        bool canSpin = isUserCode || plan.Boot.Modules != ModuleList.Standard;
        IsAlive = canSpin && !Timing.IsEndless(plan.Boot.Patience) ? Watchdog.Guard(Machine, plan.Boot.Patience, step) : step();
    }
}

using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>An emulated x86 machine, for one host thread at a time. Machines share nothing that changes.</summary>
public sealed class Machine
{
    private readonly List<Processor> processors = [];
    private readonly List<Package> packages = [];
    private readonly Dictionary<(ProcessorLocation First, CpuIdentity Identity), UpdateEngine> engines = [];
    private ApicLayout layout;
    private Board? board;

    /// <summary>Powers a machine on.</summary>
    /// <param name="spec">Its hardware.</param>
    /// <param name="schedule">How its processors interleave.</param>
    /// <exception cref="ArgumentException">No such hardware can exist, or the machine is too large.</exception>
    public Machine(MachineSpec spec, Schedule schedule = default)
        : this(spec, schedule, new PhysicalMemory(spec.MemorySize), RegisterMap.Of(spec.Registers))
    {
    }

    private Machine(MachineSpec spec, Schedule schedule, PhysicalMemory memory, RegisterMap declaredRegisters)
    {
        ArgumentOutOfRangeException.ThrowIfZero(spec.Packages.Count);
        if (spec.HasConflictingRevisions)
        {
            throw new ArgumentException("Like packages share a platform-wide engine, and so one revision.", nameof(spec));
        }

        Spec = spec;
        Memory = memory;
        DeclaredRegisters = declaredRegisters;
        Bus = new MemoryBus(this);
        Msrs = new MsrFile(spec.Msrs);
        Updates = new UpdateLogic(this);
        Scheduler = new Scheduler(this, schedule);
        Observers = [new StaleMemoryMonitor(this), new LoadMonitor(this), new MsrMonitor(this)];
        layout = spec.Packages.Aggregate(layout, (widest, package) => widest.Widen(package));
        foreach (PackageSpec package in spec.Packages)
        {
            AddPackage(package);
        }

        Bsp = processors[0];
    }

    /// <summary>Its hardware at power-on.</summary>
    public MachineSpec Spec { get; }

    /// <summary>Every processor that it has ever had, by number. A removed one keeps its place.</summary>
    public IReadOnlyList<Processor> Processors => processors;

    /// <summary>The bootstrap processor.</summary>
    public Processor Bsp { get; internal set; }

    /// <summary>Its memory and flash, as a debugger sees them: in no time, and unseen by monitors.</summary>
    public PhysicalMemory Memory { get; }

    /// <summary>The time on the processor that is executing, or else the time at which the last run ended.</summary>
    public VirtualTime Now => Scheduler.Now;

    /// <summary>What monitors and loaders have reported so far.</summary>
    public IReadOnlyList<Finding> Findings => FindingLog.ToList();

    /// <summary>Every write to a load MSR so far, in the order in which they ended.</summary>
    public IReadOnlyList<LoadAttempt> Loads => Updates.Attempts;

    /// <summary>
    /// The part of the machine's life that it is in. Loads are recorded with it, and faults can be limited to it.
    /// </summary>
    internal Stage Stage { get; set; }

    internal IReadOnlyList<Package> Packages => packages;

    internal Scheduler Scheduler { get; }

    internal MemoryBus Bus { get; }

    internal MsrFile Msrs { get; }

    internal RegisterMap DeclaredRegisters { get; }

    /// <summary>Its ports and memory-mapped devices, made at first use.</summary>
    internal Board Board => board ??= new Board(this);

    internal IReadOnlyList<DebugLine> DebugLines => board?.Debug.Lines ?? [];

    internal UpdateLogic Updates { get; }

    internal FaultSet Faults { get; private init; } = new();

    internal FindingLog FindingLog { get; private init; } = new();

    internal MachineObserver[] Observers { get; private set; }

    /// <summary>Null unless <see cref="StartTrace"/> was called.</summary>
    internal TraceRecorder? Trace { get; private set; }

    /// <summary>Runs a procedure on a processor until it ends, together with all that it starts on others.</summary>
    /// <returns>Whether it returned. If it crashed or could never return, <see cref="Findings"/> says why.</returns>
    public bool Run(Processor cpu, string name, Procedure procedure) => Scheduler.Run(cpu, name, procedure);

    /// <summary>Makes the hardware misbehave from now on.</summary>
    public void Inject(Fault fault) => Faults.Add(fault, this);

    /// <summary>
    /// Plugs a package into the next socket. Its processors take the next numbers, and stay disabled until firmware adds them.
    /// </summary>
    public IReadOnlyList<Processor> PlugIn(PackageSpec package)
    {
        List<Processor> added = AddPackage(package).Processors;
        added.ForEach(cpu => cpu.IsEnabled = false);
        return added;
    }

    /// <summary>Records a finding. Equal findings about several processors become one.</summary>
    public void Report(Finding finding, Processor? about = null) => FindingLog.Add(finding, about?.Number);

    /// <summary>Copies the machine between runs. Memory pages are shared until either side writes to them.</summary>
    /// <param name="schedule">How the copy's processors interleave from now on.</param>
    /// <exception cref="InvalidOperationException">The machine is running.</exception>
    public Machine Fork(Schedule schedule = default)
    {
        if (Scheduler.IsRunning)
        {
            throw new InvalidOperationException("A machine can be forked between runs, not during one.");
        }

        var fork = new Machine(Spec, schedule, Memory.Fork(), DeclaredRegisters)
        {
            Stage = Stage,
            Faults = Faults.Copy(),
            FindingLog = FindingLog.Copy(),
        };
        foreach (Package package in packages)
        {
            Package copy = package.Number < fork.packages.Count ? fork.packages[package.Number] : fork.AddPackage(package.Spec);
            copy.Mailbox?.Staged = package.Mailbox!.Staged;
        }

        foreach (Processor cpu in processors)
        {
            fork.processors[cpu.Number].CopyStateFrom(cpu);
        }

        fork.Bsp = fork.processors[Bsp.Number];
        fork.Scheduler.Clock = Scheduler.Clock;
        fork.Msrs.CopyValuesFrom(Msrs);
        fork.Updates.Attempts.AddRange(Updates.Attempts);
        if (board is not null)
        {
            fork.Board.CopyFrom(board);
        }

        fork.Scheduler.Engine = Scheduler.Engine?.ForkOnto(fork);
        if (Trace is not null)
        {
            fork.StartTrace().CopyFrom(Trace);
        }

        return fork;
    }

    /// <summary>Takes power from the processors and devices and returns it, as S3 does. Memory keeps its content.</summary>
    internal void ResetProcessors()
    {
        Msrs.Reset();
        board?.Reset();
        Scheduler.Engine?.Reset();
        processors.ForEach(cpu => cpu.Reset());
        packages.ForEach(package => package.Mailbox?.Staged = null);
    }

    internal void Attach(MachineObserver observer) => Observers = [.. Observers, observer];

    internal void Detach(MachineObserver observer) => Observers = Array.FindAll(Observers, other => other != observer);

    internal TraceRecorder StartTrace()
    {
        if (Trace is null)
        {
            Trace = new TraceRecorder(this);
            Attach(Trace);
        }

        return Trace;
    }

    private Package AddPackage(PackageSpec spec)
    {
        Validate(spec);

        // The layout only ever widens, which keeps a larger latecomer's ids above all earlier ones.
        layout = layout.Widen(spec);
        var package = new Package(packages.Count, spec, layout);
        package.Mailbox = spec.HasStaging ? new StagingMailbox(this, package) : null;
        packages.Add(package);

        var identity = new CpuIdentity(Spec.Vendor, spec.Signature, spec.PlatformId);
        int core = 0;
        foreach (CoreGroup group in spec.CoreGroups)
        {
            for (int end = core + group.Cores; core < end; core++)
            {
                for (int thread = 0; thread < group.ThreadsPerCore; thread++)
                {
                    var location = new ProcessorLocation(package.Number, core, thread);
                    UpdateEngine engine = EngineAt(location, identity, spec.Revision);
                    var cpu = new Processor(this, processors.Count, package, group, location, engine);
                    processors.Add(cpu);
                    package.Processors.Add(cpu);
                }
            }
        }

        return package;
    }

    private void Validate(PackageSpec spec)
    {
        bool isEmpty = spec.CoreGroups.Count == 0 || spec.CoreGroups.Any(group => group.Cores < 1 || group.ThreadsPerCore < 1);
        long total = processors.Count + spec.CoreGroups.Sum(group => (long)group.Cores * group.ThreadsPerCore);
        if (isEmpty || total > MachineSpec.MaxProcessors)
        {
            throw new ArgumentException(
                $"A package needs a processor, and a machine holds {MachineSpec.MaxProcessors}.", nameof(spec));
        }

        if (spec.PlatformId < 0 || spec.PlatformId > (Spec.Vendor.HasPlatformIds ? 7 : 0))
        {
            throw new ArgumentException("A platform id is from 0 to 7 on Intel, and 0 on AMD.", nameof(spec));
        }
    }

    // A platform-wide update still reaches only the processors that the patch is for.
    private UpdateEngine EngineAt(ProcessorLocation location, CpuIdentity identity, uint resetRevision)
    {
        var key = (location.FirstOf(Spec.UpdateScope), identity);
        if (!engines.TryGetValue(key, out UpdateEngine? engine))
        {
            engines[key] = engine = new UpdateEngine(identity, resetRevision);
        }

        return engine;
    }
}

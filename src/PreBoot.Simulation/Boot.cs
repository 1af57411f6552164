using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>
/// Describes a boot: a machine, its microcode and its firmware. It never changes, and can be run any number of times.
/// </summary>
/// <param name="Definition">The machine, with its events, faults and expectations.</param>
public sealed record Boot(MachineDefinition Definition)
{
    /// <summary>Describes a boot of a built-in machine or a machine file.</summary>
    /// <exception cref="PreBootException">There is no such machine, or the file is wrong.</exception>
    public Boot(string machine)
        : this(MachineFile.Load(machine))
    {
    }

    /// <summary>Describes a boot of some hardware, with no events.</summary>
    public Boot(MachineSpec machine)
        : this(new MachineDefinition(machine))
    {
    }

    /// <summary>
    /// The patches in the firmware's flash. If no source of microcode is given at all, the <see cref="Samples"/> are used.
    /// </summary>
    public PatchSet? Microcode { get; init; }

    /// <summary>A whole flash image. The processors load from its FIT, and <see cref="Microcode"/> is mapped below it.</summary>
    public BootFile? Flash { get; init; }

    /// <summary>The kernel that starts after the firmware, if any.</summary>
    public KernelSetup? Kernel { get; init; }

    /// <summary>How the processors interleave.</summary>
    public Schedule Schedule { get; init; }

    /// <summary>Whether warnings fail the boot.</summary>
    public bool Strict { get; init; }

    /// <summary>Whether the seed also picks one fault for PEI. Its direct effects are then notes; all else still fails.</summary>
    public bool InjectsRandomFault { get; init; }

    /// <summary>Whether to record what each processor does.</summary>
    public bool RecordsTrace { get; init; }

    /// <summary>Risky updates to warn of, beside the built-in ones.</summary>
    public IReadOnlyList<UnsafeJump> UnsafeJumps { get; init; } = [];

    /// <summary>How long, in real time, your code may go without an await before it is given up as spinning.</summary>
    public TimeSpan Patience { get; init; } = TimeSpan.FromSeconds(10);

    /// <summary>Whether our own loader runs beside binaries. Without binaries it always does.</summary>
    public bool UsesStandardLoader { get; init; }

    internal BinaryList Binaries { get; init; } = new([], [], []);

    internal ModuleList Modules { get; private init; } = ModuleList.Standard;

    internal bool UsesSamples =>
        Microcode is null && Flash is null && Kernel?.HasFiles != true && !Definition.Events.Any(each => each is LateLoad);

    /// <summary>Adds a PEI module. The function makes a fresh one for each run.</summary>
    public Boot With(Func<PeiModule> module) => this with { Modules = Modules.Add(module) };

    /// <summary>Adds a PEI module that runs some code once MP services are there and the standard modules have run.</summary>
    public Boot With(Func<PeiServices, IMpServices2, ValueTask> entry) => With(() => new InlineModule(entry));

    /// <summary>
    /// Adds a PEI binary. Our loader is then off, and our memory, shadow and MP services serve only what no binary provides.
    /// </summary>
    public Boot With(PeiBinary binary) => this with { Binaries = Binaries with { Peims = Binaries.Peims.Add(binary.Peim) } };

    /// <summary>Installs a PPI without an interface before any binary runs, as a platform module would.</summary>
    public Boot WithPpi(PpiId id) => this with { Binaries = Binaries with { Markers = Binaries.Markers.Add(id) } };

    /// <summary>Changes the default of a dynamic PCD in the binaries' PCD database, as a platform module would.</summary>
    /// <param name="assignment"><c>[GUID:]TOKEN=VALUE</c>, as for <c>--pcd</c>.</param>
    public Boot WithPcd(string assignment) => this with { Binaries = Binaries with { Pcds = Binaries.Pcds.Add(assignment) } };

    /// <summary>Adds a fault.</summary>
    public Boot With(Fault fault) => this with { Definition = Definition with { Faults = [.. Definition.Faults, fault] } };

    /// <summary>Adds events, after those of the machine.</summary>
    public Boot Then(params IEnumerable<MachineEvent> events) =>
        this with { Definition = Definition with { Events = [.. Definition.Events, .. events] } };

    /// <summary>Puts a module in the place of a standard one. The function makes a fresh one for each run.</summary>
    /// <typeparam name="TStandard">The module to replace, such as <see cref="MicrocodeLoaderModule"/>.</typeparam>
    public Boot Replace<TStandard>(Func<PeiModule> module)
        where TStandard : PeiModule => this with { Modules = Modules.Replace(typeof(TStandard), module) };

    /// <summary>Leaves a standard module out.</summary>
    /// <typeparam name="TStandard">The module.</typeparam>
    public Boot Without<TStandard>()
        where TStandard : PeiModule => this with { Modules = Modules.Replace(typeof(TStandard), null) };

    /// <summary>Boots, goes through the machine's events, and reports.</summary>
    /// <exception cref="PreBootException">The inputs cannot be used.</exception>
    public BootReport Run() => new BootPlan(this).Run(Schedule).Report();

    /// <summary>
    /// Boots, and stops before the machine's events, so that you can apply events one by one and fork in between.
    /// </summary>
    /// <exception cref="PreBootException">The inputs cannot be used.</exception>
    public BootSession Start() => new(new BootPlan(this), Schedule);

    /// <summary>Runs the boot under many seeds, from that of <see cref="Schedule"/> on, on all cores of the host.</summary>
    /// <exception cref="PreBootException">The inputs cannot be used.</exception>
    /// <exception cref="OperationCanceledException">It was cancelled. Runs that had begun are finished first.</exception>
    public Exploration Explore(
        int runs = 1000, Shard? shard = null, IProgress<int>? progress = null, CancellationToken cancellationToken = default) =>
        new Explorer(new BootPlan(this), progress).Run(runs, shard ?? new Shard(1, 1), cancellationToken);

    /// <summary>
    /// The shadowed region once the firmware has been through the machine's events. Late loads and faults play no part.
    /// </summary>
    internal static ShadowReport FindShadow(MachineDefinition machine, PatchSet microcode)
    {
        MachineDefinition plain = machine with { Events = [.. machine.Events.Where(each => each is not LateLoad)], Faults = [] };
        return new Boot(plain) { Microcode = microcode }.Run().Shadow;
    }
}

using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.X86;

/// <summary>Executes machine code on the processors of one machine, under its scheduler.</summary>
internal sealed partial class Interpreter : IInstructionEngine
{
    private readonly Machine machine;
    private readonly Scheduler scheduler;
    private readonly HostCalls services = new();
    private readonly List<Core?> cores = [];
    private bool looksForRaces = true;

    private Interpreter(Machine machine)
    {
        (this.machine, scheduler) = (machine, machine.Scheduler);
        InstructionLimit = InstructionsPerRun + (InstructionsPerProcessor * machine.Spec.ProcessorCount);
        Code = new CodeMap(services);
        Pages = new PageTable(machine, Blocks);
        Stacks = new StackMonitor(machine, Pages);
        Races = new RaceDetector(this);
        machine.Memory.Listener = Pages;
        machine.Board.Listener = this;
        scheduler.Engine = this;
    }

    public CodeMap Code { get; }

    /// <summary>Whatever the services need to find their state. A fork does not inherit it.</summary>
    public object? Host { get; set; }

    /// <summary>How many the processors have executed since power-on or the fork.</summary>
    public long Instructions => Cores.Sum(cpu => cpu.Instructions);

    public CodeCache Blocks { get; } = new();

    public PageTable Pages { get; }

    public StackMonitor Stacks { get; }

    public RaceDetector Races { get; }

    public byte[] PageBuffer { get; } = new byte[Page.Size];

    /// <summary>Holds what a read has given, where that is not what memory holds.</summary>
    public byte[] DeviceBuffer { get; } = new byte[Page.Size];

    /// <summary>The processor whose machine code the executing task is in, if any.</summary>
    public Core? Executing => scheduler.Current is { } task ? CoreIn(task) : null;

    private IEnumerable<Core> Cores => cores.OfType<Core>();

    /// <summary>The interpreter of a machine, made at first use. From then on, a SIPI starts an AP in real mode.</summary>
    public static Interpreter Of(Machine machine) => machine.Scheduler.Engine as Interpreter ?? new Interpreter(machine);

    public CpuState StateOf(Processor cpu) => CoreOf(cpu);

    /// <summary>Gives an address at which machine code can call C#. It is the same in forks, which share the delegate.</summary>
    public ulong AddService(string name, GuestService service) => services.Add(name, service);

    /// <summary>The module whose code a processor is executing; null if it is in C# code, or idle.</summary>
    public CodeModule? ModuleOn(Processor cpu) =>
        cpu.ActiveTask is { } task && CoreIn(task) is { } core && !HostCalls.Holds(core.InstructionAddress)
            ? Code.FindInnermost(core)
            : null;

    /// <summary>Puts a processor into flat 32-bit or 64-bit mode, on an empty stack. The caller provides the GDT.</summary>
    public void Prepare(Processor cpu, int bitness, ulong stackBase, ulong stackSize, ushort codeSelector, ushort dataSelector)
    {
        Core core = CoreOf(cpu);
        ForgetDroppedTask(core);
        bool isLong = bitness == 64;
        core.Cr0 = ControlBits.ProtectionEnable | ControlBits.MonitorCoprocessor | ControlBits.ExtensionType
            | ControlBits.NumericError | (isLong ? ControlBits.Paging : 0);
        core.Cr4 = ControlBits.OsFxsr | ControlBits.OsXmmExceptions | (isLong ? ControlBits.PhysicalAddressExtension : 0);
        cpu.Efer = isLong ? cpu.Efer | ControlBits.LongModeEnable | ControlBits.LongModeActive : 0;
        (core.System.Bitness, core.System.StackMask) = (bitness, Operand.MaskOf(bitness / 8));
        for (Register segment = Register.ES; segment <= Register.GS; segment++)
        {
            Segments.Selector(core, segment) = segment == Register.CS ? codeSelector : dataSelector;
            core.Registers[Slot.BaseOf(segment)] = 0;
        }

        core.Rsp = stackBase + stackSize;
        core.SwitchTo(Stacks.Add(new GuestStack(core.Rsp, stackBase)));
    }

    /// <summary>Executes one instruction outside any run, with all its repetitions.</summary>
    /// <exception cref="CrashException">It raised an exception, or the interpreter lacks it.</exception>
    public void Step(Processor cpu)
    {
        Core core = CoreOf(cpu);
        ulong start = core.Rip;
        do
        {
            core.Step();
        }
        while (core.Rip == start && core.Current.Instruction.IsStringInstruction);
    }

    public Finding Locate(Finding finding, ProcessorTask task) => CoreIn(task) is { } cpu ? Locate(finding, cpu) : finding;

    public Finding Locate(Finding finding, Core cpu) => finding with { Cause = $"{finding.Cause} At {Code.DescribeCalls(cpu)}." };

    public void ReportRace(Core cpu, ulong address, in SharedWrite earlier, bool losesUpdate)
    {
        if (looksForRaces)
        {
            (int, string) first = (earlier.Moment.Processor, Code.Describe(earlier.Place));
            (int, string) second = (cpu.Processor.Number, Code.DescribeCalls(cpu));
            machine.Report(CodeFindings.Race(Code.DescribeData(address), losesUpdate, first, second));
        }
    }

    public void GiveUpOnRaces()
    {
        looksForRaces = false;
        machine.Report(CodeFindings.RacesUnchecked());
    }

    public void Reset()
    {
        Stacks.Clear();
        foreach (Core cpu in Cores)
        {
            Races.NoteEnteringHost(cpu);
            Idle(cpu);
            cpu.Reset();
            cpu.SwitchTo(null);
        }
    }

    public IInstructionEngine ForkOnto(Machine fork)
    {
        var copy = new Interpreter(fork);
        copy.Code.CopyFrom(Code);
        copy.services.CopyFrom(services);
        var stacks = Stacks.All.ToDictionary(stack => stack, stack => copy.Stacks.Insert(stack.Copy()));
        foreach (Core cpu in Cores)
        {
            Core twin = copy.CoreOf(fork.Processors[cpu.Processor.Number]);
            twin.CopyRegistersFrom(cpu);
            twin.IsAwake = cpu.IsAwake;
            twin.SwitchTo(cpu.Stack is null ? null : stacks.GetValueOrDefault(cpu.Stack));
        }

        foreach ((GuestStack stack, GuestStack twin) in stacks)
        {
            twin.User = stack.User is null ? null : copy.cores[stack.User.Processor.Number];
        }

        return copy;
    }

    private Core CoreOf(Processor cpu)
    {
        while (cores.Count <= cpu.Number)
        {
            cores.Add(null);
        }

        return cores[cpu.Number] ??= new Core(this, cpu);
    }

    private Core? CoreIn(ProcessorTask task) =>
        task.Processor.Number < cores.Count && cores[task.Processor.Number] is { } cpu && cpu.Task == task ? cpu : null;
}

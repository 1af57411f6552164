using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>One late load: every online processor is stopped, and nobody loads until all have called in.</summary>
/// <remarks>
/// Each thread has a turn.
/// A core's first thread gets its own from the control processor, and each sibling from the thread before it.
/// </remarks>
internal abstract class Rendezvous
{
    private static readonly TimeSpan LoadTimeout = TimeSpan.FromSeconds(1);

    private readonly Func<Processor, ValueTask<LoadOutcome>> load;
    private readonly List<Processor> online;
    private readonly Dictionary<Processor, Turn> turns = [];
    private readonly HashSet<Processor> calledIn = [];
    private readonly List<ProcessorTask> tasks = [];
    private readonly Signal allCalledIn;
    private readonly Signal allLoaded;
    private Signal? allLeft;

    protected Rendezvous(Machine machine, string protocol, Func<Processor, ValueTask<LoadOutcome>> load)
    {
        (Machine, Protocol, this.load) = (machine, protocol, load);
        online = [.. machine.Processors.Where(cpu => cpu.IsEnabled)];
        allCalledIn = new Signal(machine, "all to call in", online.Count);
        allLoaded = new Signal(machine, "all to load", online.Count);
        Exit = new Signal(machine, "the exit");

        // Where one update serves a whole package, all its threads are siblings.
        Scope scope = machine.Spec.UpdateScope == Scope.Thread ? Scope.Core : machine.Spec.UpdateScope;
        foreach (var threads in online.GroupBy(cpu => (cpu.Location.FirstOf(scope), cpu.Identity)))
        {
            Turn? next = null;
            foreach (Processor cpu in threads.Reverse())
            {
                turns[cpu] = next = new Turn(new Signal(machine, "its turn to load"), next, IsFirst: cpu == threads.First());
            }
        }
    }

    /// <summary>How many processors loaded the patch.</summary>
    public int Applied { get; private set; }

    /// <summary>Why it was abandoned or the kernel panicked, if so.</summary>
    public Finding? Failure { get; private set; }

    /// <summary>For how long ordinary code was held up.</summary>
    public TimeSpan Stopped { get; private set; }

    protected Machine Machine { get; }

    protected string Protocol { get; }

    protected Processor Control => online[0];

    protected Signal Exit { get; }

    protected abstract TimeSpan CallInTimeout { get; }

    private bool HasPanicked => Failure?.Code == FindingCode.LateLoadPanicked;

    /// <summary>Returns whether the machine lives on.</summary>
    public bool Run()
    {
        VirtualTime start = Machine.Now;
        bool returned = Machine.Run(Control, "late load", StopEveryoneAsync);
        Stopped = Machine.Now - start;
        return returned && !HasPanicked;
    }

    protected abstract bool WaitsInNmi(Processor cpu);

    protected abstract ValueTask ControlAsync(Processor cpu);

    /// <summary>What a thread that is not the first of its core does, once it has called in.</summary>
    protected abstract ValueTask SiblingAsync(Processor cpu);

    protected virtual ValueTask<bool> WaitForCallInAsync(Processor cpu) => cpu.WaitAsync(allCalledIn, CallInTimeout);

    /// <summary>Returns whether the thread should load: not if the thread before it failed, or the load was abandoned.</summary>
    protected virtual async ValueTask<bool> WaitForTurnAsync(Processor cpu)
    {
        await cpu.WaitAsync(turns[cpu].Given);
        if (!turns[cpu].MayLoad)
        {
            SkipTurn(cpu);
        }

        return turns[cpu].MayLoad;
    }

    protected bool IsFirstThread(Processor cpu) => turns[cpu].IsFirst;

    protected async ValueTask<bool> GatherAsync(Processor cpu)
    {
        await CallInAsync(cpu, allCalledIn);
        bool isComplete = await WaitForCallInAsync(cpu);
        if (!isComplete)
        {
            Fail(LateFindings.NoCallIn(Protocol, CallInTimeout, Absent(online)));
        }

        return isComplete;
    }

    protected async ValueTask CallInAsync(Processor cpu, Signal counter)
    {
        await cpu.ReadMsrAsync(Msr.ApicBase);
        calledIn.Add(cpu);
        counter.Set();
    }

    protected void LetFirstThreadsLoad(Processor control)
    {
        Machine.Trace?.Milestone(control, "enter");
        foreach (Turn turn in turns.Values.Where(turn => turn.IsFirst))
        {
            turn.Give(mayLoad: true);
        }
    }

    protected async ValueTask<LoadOutcome> LoadAsync(Processor cpu)
    {
        LoadOutcome outcome = await load(cpu);
        Applied += outcome == LoadOutcome.Applied ? 1 : 0;
        EndTurn(cpu, nextMayLoad: outcome != LoadOutcome.Failed);
        return outcome;
    }

    protected void SkipTurn(Processor cpu) => EndTurn(cpu, nextMayLoad: false);

    protected async ValueTask AwaitLoadsAsync(Processor cpu)
    {
        if (!await cpu.WaitAsync(allLoaded, LoadTimeout))
        {
            List<int> stuck = [.. online.Where(other => other.IsLoading).Select(other => other.Number)];
            Fail(LateFindings.Panic(Protocol, LoadTimeout, stuck));
        }
    }

    protected void Start(Processor cpu, string name, Procedure procedure, TaskLevel level, Signal? done = null) =>
        tasks.Add(Machine.Scheduler.Start(cpu, name, procedure, level, _ =>
        {
            done?.Set();
            allLeft?.Set();
        }));

    protected List<int> Absent(List<Processor> expected) =>
        [.. expected.Where(cpu => !calledIn.Contains(cpu)).Select(cpu => cpu.Number)];

    protected void Fail(Finding failure) => Failure = failure;

    private async ValueTask StopEveryoneAsync(Processor control)
    {
        var monitor = new RendezvousMonitor(Machine);
        Machine.Attach(monitor);
        Machine.Trace?.Milestone(control, "call-in", Protocol);
        foreach (Processor cpu in online.Skip(1))
        {
            Start(cpu, "stopped for late load", self => TakePartAsync(self, FollowAsync), TaskLevel.Normal);
        }

        await TakePartAsync(control, ControlAsync);
        if (!HasPanicked)
        {
            Machine.Trace?.Milestone(control, "exit");
            await ReleaseEveryoneAsync(control);
        }

        // What a panic leaves stopped never gets back to ordinary code.
        Machine.Detach(monitor);
        tasks.ForEach(Machine.Scheduler.Drop);
    }

    private async ValueTask ReleaseEveryoneAsync(Processor control)
    {
        Exit.Set();
        foreach (Turn turn in turns.Values)
        {
            turn.Give(mayLoad: false);
        }

        // Nobody waits for a processor that never called in.
        tasks.FindAll(task => Failure is not null && !calledIn.Contains(task.Processor)).ForEach(Machine.Scheduler.Drop);
        allLeft = new Signal(Machine, "all to leave", tasks.Count(task => task.Outcome == TaskOutcome.Unfinished));
        await control.WaitAsync(allLeft);
    }

    /// <summary>Runs a processor's part, from the handler of an NMI that it sends itself where the protocol wants that.</summary>
    private async ValueTask TakePartAsync(Processor cpu, Procedure part)
    {
        if (WaitsInNmi(cpu))
        {
            var handled = new Signal(Machine, "its NMI handler");
            Start(cpu, "NMI", part, TaskLevel.Nmi, handled);
            await cpu.WaitAsync(handled);
        }
        else
        {
            await part(cpu);
        }
    }

    private async ValueTask FollowAsync(Processor cpu)
    {
        await CallInAsync(cpu, allCalledIn);
        if (!IsFirstThread(cpu))
        {
            await SiblingAsync(cpu);
            return;
        }

        await cpu.WaitAsync(turns[cpu].Given);
        if (turns[cpu].MayLoad)
        {
            await LoadAsync(cpu);
        }

        // On AMD its siblings load after it, so it must not go back to work yet.
        await cpu.WaitAsync(Exit);
    }

    private void EndTurn(Processor cpu, bool nextMayLoad)
    {
        Turn turn = turns[cpu];
        if (!turn.IsOver)
        {
            turn.IsOver = true;
            turn.Next?.Give(nextMayLoad);
            allLoaded.Set();
        }
    }

    private sealed record Turn(Signal Given, Turn? Next, bool IsFirst)
    {
        public bool MayLoad { get; private set; }

        public bool IsOver { get; set; }

        public void Give(bool mayLoad)
        {
            MayLoad = Given.IsSet ? MayLoad : mayLoad;
            Given.Set();
        }
    }
}

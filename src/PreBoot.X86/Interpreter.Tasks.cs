using PreBoot.Hardware;

namespace PreBoot.X86;

// Machine code as a task of the scheduler, and calls to and from C#.
internal sealed partial class Interpreter
{
    // EDK II's start-up grows with the square of the processors, and takes a fraction of this with 1,024 of them.
    private const long InstructionsPerRun = 50_000_000, InstructionsPerProcessor = 1_000_000;

    private const int InstructionsPerService = 200;

    // Each level takes some of the host's stack.
    private const int MaxCallDepth = 64;

    private long workInRun;

    /// <summary>How many instructions the processors together may execute in one run of the machine.</summary>
    public long InstructionLimit { get; set; }

    /// <summary>Calls machine code from the executing task, below the stack pointer that the processor has.</summary>
    /// <exception cref="CrashException">The code crashed. Let this pass, and the scheduler reports it.</exception>
    public ValueTask<GuestReturn> CallAsync(Processor cpu, ulong function, params ulong[] arguments) =>
        CallAsync(cpu, function, arguments, isInterleaved: true);

    /// <summary>The same for callers that cannot await. Other processors run only if the code waits.</summary>
    public GuestReturn Call(Processor cpu, ulong function, params ulong[] arguments) =>
        scheduler.Complete(CallAsync(cpu, function, arguments, isInterleaved: false));

    private async ValueTask<GuestReturn> CallAsync(Processor processor, ulong function, ulong[] arguments, bool isInterleaved)
    {
        ProcessorTask task = scheduler.RequireCurrent(processor);
        Core cpu = CoreOf(processor);
        ForgetDroppedTask(cpu);
        (ulong rip, ulong rsp, bool isNested) = (cpu.Rip, cpu.Rsp, cpu.Task == task);
        if (cpu.Bitness == 16 || (!isNested && cpu.Task is not null))
        {
            throw new InvalidOperationException($"Machine code cannot be called on {processor}: it has no stack, or is in use.");
        }

        if (task.CallDepth == MaxCallDepth)
        {
            throw cpu.Crash(CodeFindings.CallsTooDeep(MaxCallDepth));
        }

        (cpu.Task, cpu.Waiter) = (task, null);
        Races.NoteLeavingHost(cpu);
        cpu.Spin.NoteProgress();
        GuestStack? stack = null;
        task.CallDepth++;
        try
        {
            CallingConvention.Enter(cpu, function, arguments);
            stack = cpu.Stack!;
            stack.Caller = task;
            await ExecuteAsync(task, isCall: true, isInterleaved);
            return new GuestReturn(CallingConvention.Result(CoreOf(task.Processor)), task.Processor);
        }
        finally
        {
            cpu = CoreOf(task.Processor);
            (cpu.Rip, cpu.Rsp, cpu.Task) = (rip, rsp, isNested ? task : null);
            cpu.Stack?.Unwind(cpu.StackAddress);
            stack?.Caller = --task.CallDepth > 0 ? task : null;
        }
    }

    /// <summary>Runs until a call returns or, for what a SIPI started, until the processor halts.</summary>
    private async ValueTask ExecuteAsync(ProcessorTask task, bool isCall, bool isInterleaved)
    {
        if (scheduler.Hangs(task))
        {
            await scheduler.Yield(task, yieldsTurn: false);
        }

        while (true)
        {
            Core cpu = CoreOf(task.Processor);
            switch (cpu.IsHalted ? StopReason.Halts : RunBurst(cpu, isInterleaved))
            {
                case StopReason.EntersHost when isCall && cpu.InstructionAddress == HostCalls.ReturnAddress:
                    Races.NoteEnteringHost(cpu);
                    return;
                case StopReason.EntersHost:
                    await ServeAsync(task, cpu);
                    break;
                case StopReason.Halts when !isCall:
                    Idle(cpu);
                    return;
                case StopReason.Halts:
                    cpu.IsHalted = true;
                    await WaitForEver(task, cpu, isDead: true);
                    break;
                case StopReason.Spins:
                    await WaitForEver(task, cpu, Waiter.Begin(this, cpu).IsDeadLoop);
                    break;
                case StopReason.Sleeps when scheduler.IsAlone:
                    Scheduler.Skip(task, cpu.Spin.Timer.Sleep);
                    break;
                case StopReason.Sleeps:
                    await scheduler.Block(task, cpu.Spin.Timer.Sleep);
                    break;
                case StopReason.Loads:
                    await LoadAsync(task, cpu);
                    break;
                case var reason:
                    FollowStack(task, cpu);
                    await scheduler.Yield(task, yieldsTurn: reason == StopReason.TurnOver);
                    break;
            }
        }
    }

    private StopReason RunBurst(Core cpu, bool isInterleaved)
    {
        StopReason reason = cpu.Run(isInterleaved ? scheduler.BeginBurst() : int.MaxValue);
        scheduler.EndBurst(cpu.Task!, cpu.PointsPassed);
        workInRun += cpu.TakeNewWork();

        // One that has done little is only waiting for the culprit.
        if (workInRun > InstructionLimit && cpu.Work - cpu.WorkBeforeRun > InstructionLimit / (2 * cores.Count))
        {
            throw cpu.Crash(CodeFindings.Runaway(InstructionLimit));
        }

        return reason;
    }

    private Suspension WaitForEver(ProcessorTask task, Core cpu, bool isDead)
    {
        // While others run, one of them may yet write to its stack or send it INIT, so the verdict waits until then.
        if (isDead && scheduler.IsAlone)
        {
            throw cpu.Crash(CodeFindings.DeadLoop(cpu.IsHalted));
        }

        return scheduler.Block(task, duration: null);
    }

    private async ValueTask LoadAsync(ProcessorTask task, Core cpu)
    {
        try
        {
            await cpu.Processor.WriteMsrAsync(Msr.LoadTriggerOf(cpu.Processor.Identity.Vendor), cpu.LoadAddress);
        }
        catch (GeneralProtectionException fault)
        {
            throw cpu.Raise(fault);
        }

        // A load takes long, and the others must have had that time too before this one looks at what they have done.
        await scheduler.Yield(task, yieldsTurn: true);
    }

    private async ValueTask ServeAsync(ProcessorTask task, Core cpu)
    {
        ulong address = cpu.InstructionAddress;
        GuestService service = services.Find(address)?.Run ?? throw cpu.Crash(CodeFindings.WildJump(address, freed: null));
        Races.NoteEnteringHost(cpu);
        cpu.Charge(InstructionsPerService);
        ulong result = await service(new GuestCall(cpu));
        if (CoreIn(task) is null)
        {
            MoveOver(task, cpu);
        }

        cpu = CoreOf(task.Processor);
        Races.NoteLeavingHost(cpu);

        // EDK II asks for the HOB list in each round of a wait. Like a device, a service may answer otherwise the next time.
        cpu.Spin.NoteDeviceRead();
        CallingConvention.Leave(cpu, result);
    }

    /// <summary>A service has switched the BSP, and the registers of its caller must follow.</summary>
    private void MoveOver(ProcessorTask task, Core from)
    {
        Core to = CoreOf(task.Processor);
        GuestStack? stack = from.Stack;
        to.CopyRegistersFrom(from);
        (to.Task, to.Processor.Efer) = (task, from.Processor.Efer);
        Idle(from);
        from.Initialize();
        from.SwitchTo(null);
        to.SwitchTo(stack);
    }

    /// <summary>If a processor has taken over the stack of a call from C#, the caller comes over to it.</summary>
    private void FollowStack(ProcessorTask task, Core cpu)
    {
        if (cpu.Stack?.Caller is { Outcome: TaskOutcome.Unfinished } caller && caller != task && CoreIn(caller) is { } other
            && !HostCalls.Holds(other.InstructionAddress) && !other.Processor.IsLoading && cpu.Stack.Holds(cpu.StackAddress))
        {
            (cpu.Task, other.Task, other.Waiter) = (caller, task, null);
            (cpu.IsAwake, other.IsAwake) = (other.IsAwake, cpu.IsAwake);
            scheduler.ExchangeWith(caller);
        }
    }
}

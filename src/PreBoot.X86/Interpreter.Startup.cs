using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.X86;

// The life of an AP: from SIPI to HLT or INIT, across the runs of its machine (SDM volume 3, section 9.4).
internal sealed partial class Interpreter : IInterruptListener
{
    private const string ApTaskName = "AP code";

    public bool IsBusy => Cores.Any(cpu => cpu is { IsAwake: true, Waiter: null });

    public void Init(Processor sender, Processor target)
    {
        Core cpu = CoreOf(target), from = CoreOf(sender);
        if (target == sender || scheduler.IsMain(target.ActiveTask))
        {
            throw new CrashException(scheduler.Locate(CodeFindings.UndeliveredInterrupt($"INIT to {target}, which it runs on")));
        }

        ForgetDroppedTask(cpu);
        ReportDeadLoop(cpu);
        if (looksForRaces && CutOffMonitor.Judge(this, from, cpu) is { } finding)
        {
            machine.Report(finding, target);
        }

        if (cpu is { IsAwake: true, Waiter: not null, Task: { } parked })
        {
            scheduler.Retire(parked);
        }

        while (target.ActiveTask is { } task)
        {
            scheduler.Drop(task);
        }

        from.Order.Follow(cpu.Order.Now);
        Idle(cpu);
        cpu.Initialize();
        cpu.SwitchTo(null);
    }

    public void Startup(Processor sender, Processor target, byte vector)
    {
        Core cpu = CoreOf(target), from = CoreOf(sender);
        cpu.Initialize();
        cpu.SwitchTo(null);
        Segments.Load(cpu, Register.CS, (ulong)vector << 8);
        cpu.Order.Follow(from.Order.Now);
        Races.NoteLeavingHost(cpu);
        cpu.Order.CountAtStartup = cpu.Order.Count;
        Wake(cpu, scheduler.Current is { } task ? $"{ApTaskName} of {task.Name}" : ApTaskName);
        from.NoteWakingOther();
    }

    public void Interrupt(Processor sender, Processor target, DeliveryMode mode, byte vector)
    {
        string what = mode switch
        {
            DeliveryMode.Nmi => "an NMI",
            DeliveryMode.Smi => "an SMI",
            _ => $"interrupt {Hex.Number((uint)vector)}",
        };
        throw new CrashException(scheduler.Locate(CodeFindings.UndeliveredInterrupt(what)));
    }

    public void RunStarting()
    {
        workInRun = 0;
        foreach (Core cpu in Cores)
        {
            cpu.WorkBeforeRun = cpu.Work;
            ForgetDroppedTask(cpu);
            if (cpu is { IsAwake: true, Processor: { IsPresent: true, ActiveTask: null } })
            {
                Wake(cpu, ApTaskName);
            }
        }
    }

    public void RunEnding(ProcessorTask main)
    {
        foreach (Core cpu in Cores)
        {
            ForgetDroppedTask(cpu);
            if (cpu.Task is not { } task)
            {
                continue;
            }

            bool isDead = ReportDeadLoop(cpu);
            if (cpu is { IsAwake: true, Waiter: not null } && main.Outcome != TaskOutcome.Unfinished)
            {
                // It is parked in a loop, and the next run starts it there again.
                (cpu.Task, cpu.Waiter, cpu.IsAwake) = (null, null, !isDead);
                scheduler.Retire(task);
            }
            else if (task.IsBlocked)
            {
                task.StuckReason = $"{WhyBlocked(cpu)} at {Code.DescribeCalls(cpu)}";
            }
        }
    }

    private static void Idle(Core cpu) => (cpu.Task, cpu.Waiter, cpu.IsAwake, cpu.IsHalted) = (null, null, false, false);

    // The scheduler drops a task without a word, at a timeout or at the end of a run.
    private void ForgetDroppedTask(Core cpu)
    {
        if (cpu.Task is { Outcome: not TaskOutcome.Unfinished })
        {
            ReportDeadLoop(cpu);
            Idle(cpu);
        }
    }

    private void Wake(Core cpu, string name)
    {
        cpu.IsAwake = true;
        cpu.Spin.NoteProgress();
        cpu.Task = scheduler.Start(
            cpu.Processor, name, _ => ExecuteAsync(scheduler.Current!, isCall: false, isInterleaved: true));
    }

    private bool ReportDeadLoop(Core cpu)
    {
        bool isDead = cpu.IsHalted || cpu.Waiter is { IsDeadLoop: true };
        if (isDead)
        {
            machine.Report(Locate(CodeFindings.DeadLoop(cpu.IsHalted), cpu), cpu.Processor);
        }

        return isDead;
    }

    private string WhyBlocked(Core cpu) => cpu.Waiter is { IsDeadLoop: false }
        ? $"waits for a write to {Code.DescribeData(cpu.Spin.LastRead!.Value)}"
        : "has stopped";
}

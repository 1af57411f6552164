using System.Collections.Concurrent;
using System.Diagnostics;
using Iced.Intel;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>
/// Catches a guest's accesses to the microcode MSRs, which QEMU would drop, and hands them to the emulated machine.
/// </summary>
/// <remarks>
/// When several processors reach breakpoints at once, QEMU reports one. The others have executed nothing, so they stop again
/// as soon as they run. The bridge keeps no state between stops, and needs none to lose nothing.
/// </remarks>
internal sealed class MsrBridge(GdbClient gdb, Machine machine)
{
    /// <summary>How far the bridge steps from a lead. In Linux the next access comes in under ten steps.</summary>
    private const int MaxSteps = 256;

    private const int MaxInstructionLength = 15;
    private const ulong PageSize = 4096;

    private readonly ConcurrentQueue<GuestAccess> accesses = [];
    private readonly ConcurrentQueue<Task> chores = [];
    private readonly MsrExecutor executor = new(gdb);
    private readonly Stopwatch sincePowerOn = Stopwatch.StartNew();
    private readonly Stopwatch running = new();
    private readonly Lock timing = new();
    private volatile bool isHalting;

    public GdbClient Gdb => gdb;

    public CodeMap Code { get; } = new(gdb);

    /// <summary>The accesses so far, in order. Any thread may read them.</summary>
    public IReadOnlyCollection<GuestAccess> Accesses => accesses;

    /// <summary>Whether a stub ever answered. Until then the guest has not run.</summary>
    public bool HasAttached { get; private set; }

    /// <summary>How long the guest has run, without the time that the bridge held it. Any thread may read it.</summary>
    public TimeSpan GuestTime
    {
        get
        {
            lock (timing)
            {
                return running.Elapsed;
            }
        }
    }

    /// <summary>The MSRs that the bridge answers. AMD lacks the platform id, and reading it there is a classic mistake.</summary>
    public static uint[] MsrsOf(Vendor vendor) => [Msr.BiosSignId.Index, Msr.PlatformId.Index, Msr.LoadTriggerOf(vendor).Index];

    /// <summary>Starts the guest and serves it until QEMU ends, or until it stops after <see cref="Halt"/>.</summary>
    /// <param name="prepare">Sets the first traps, before the guest's first instruction.</param>
    /// <param name="isOver">Asked at each stop, so that nothing counts which the guest does after its last line.</param>
    /// <returns>Where each processor was halted; nothing if QEMU ended.</returns>
    /// <exception cref="GdbProtocolException">QEMU answered nonsense.</exception>
    public IReadOnlyList<ulong> Serve(Action prepare, Func<bool> isOver)
    {
        try
        {
            gdb.Attach();
            HasAttached = true;
            prepare();
            while (!isHalting && RunToStop() is var stop && !isHalting && !isOver())
            {
                machine.Scheduler.Clock = new VirtualTime(sincePowerOn.Elapsed);
                Handle(stop);
                while (chores.TryDequeue(out Task? chore))
                {
                    chore.RunSynchronously();
                }
            }

            return [.. machine.Processors.Select(cpu => gdb.ReadRegisters(cpu.Number).InstructionAddress)];
        }
        catch (IOException)
        {
            return [];
        }
    }

    /// <summary>Has something done on the bridge's thread, at the next stop. Any thread may call it.</summary>
    public Task AtNextStop(Action chore)
    {
        var task = new Task(chore);
        chores.Enqueue(task);
        return task;
    }

    /// <summary>Asks for the guest to be stopped for good.</summary>
    public void Halt()
    {
        isHalting = true;
        Interrupt();
    }

    /// <summary>Brings about a stop, if the guest is running at this moment. Any thread may call it.</summary>
    public void Interrupt()
    {
        try
        {
            gdb.Interrupt();
        }
        catch (IOException)
        {
            // QEMU has ended, which stops the guest just as well.
        }
    }

    private Stop RunToStop()
    {
        lock (timing)
        {
            running.Start();
        }

        Stop stop = gdb.Continue();
        lock (timing)
        {
            running.Stop();
        }

        return stop;
    }

    private void Handle(Stop stop)
    {
        if (stop.Processor >= machine.Processors.Count)
        {
            throw new GdbProtocolException("It stopped a processor that has not been added.");
        }

        if (stop.Watched is { } address)
        {
            Code.WatchHandlerAt(address)?.Invoke(stop.Processor);
        }
        else if (stop.IsTrap)
        {
            RunPastBreakpoint(machine.Processors[stop.Processor]);
        }
    }

    /// <summary>Executes the instruction that a processor stopped at, and from a lead all up to the next access.</summary>
    private void RunPastBreakpoint(Processor cpu)
    {
        Position first = Locate(cpu);
        Code.BreakHandlerAt(first.Registers)?.Invoke(cpu.Number);
        LoadedModule? module = Code.ModuleAt(first.Instruction.IP);
        if (module?.Stage == GuestStage.Kernel)
        {
            Code.Forget(GuestStage.Firmware);
        }

        Position? next = first;
        while (next is { Instruction: var instruction } position
            && TryExecute(cpu, position, module)
            && module?.Sites.Leads.Contains(instruction.IP) == true)
        {
            next = StepToAccess(cpu, returnAddress: instruction.IsMsrAccess ? null : instruction.NextIP);
        }
    }

    /// <summary>Returns false if the instruction faulted.</summary>
    private bool TryExecute(Processor cpu, Position position, LoadedModule? module)
    {
        if (!position.Instruction.IsMsrAccess || !MsrsOf(cpu.Identity.Vendor).Contains((uint)position.Registers.Rcx))
        {
            gdb.Step(cpu.Number);
            return true;
        }

        // Recorded first, since a fault may be the end of QEMU.
        GuestAccess access = executor.Execute(cpu, position) with { Module = module };
        accesses.Enqueue(access);
        executor.Deliver(access, position);
        return !access.Access.Faulted;
    }

    private Position? StepToAccess(Processor cpu, ulong? returnAddress)
    {
        for (int steps = 0; steps < MaxSteps; steps++)
        {
            Position position = Locate(cpu);
            if (position.Instruction.IsMsrAccess)
            {
                return position;
            }

            // With the other processors still, nothing would end a HLT.
            if (position.Instruction.IP == returnAddress || position.Instruction.Code == Iced.Intel.Code.Hlt)
            {
                break;
            }

            gdb.Step(cpu.Number);
        }

        return null;
    }

    /// <summary>Decodes what is in memory now, since the guest may have patched or reused the place.</summary>
    private Position Locate(Processor cpu)
    {
        Registers registers = gdb.ReadRegisters(cpu.Number);
        ulong address = registers.InstructionAddress;
        byte[] code = new byte[MaxInstructionLength];
        if (!gdb.TryReadMemory(cpu.Number, address, code))
        {
            int restOfPage = (int)(PageSize - (address % PageSize));
            _ = gdb.TryReadMemory(cpu.Number, address, code.AsSpan(0, Math.Min(code.Length, restOfPage)));
        }

        // RDMSR, WRMSR and a near call read the same in every mode. Only the address must not wrap.
        return new Position(registers, Decoder.Create(address > uint.MaxValue ? 64 : 32, code, address).Decode());
    }
}

/// <summary>A stopped processor's registers, and the instruction that it is about to execute.</summary>
internal readonly record struct Position(Registers Registers, Instruction Instruction);

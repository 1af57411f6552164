using System.Runtime.CompilerServices;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.X86;

/// <summary>Why a processor gives the host thread back. Of two reasons, the later one here counts.</summary>
internal enum StopReason
{
    None,

    /// <summary>It has passed its scheduling points, or has made another processor ready.</summary>
    BurstOver,

    /// <summary>It must let the others catch up with its clock.</summary>
    TurnOver,

    /// <summary>It waits for time to pass.</summary>
    Sleeps,

    /// <summary>It goes round a loop that only another processor's write can end.</summary>
    Spins,

    Loads,
    Halts,

    /// <summary>It has reached an address that stands for C# code.</summary>
    EntersHost,
}

/// <summary>One processor as it executes machine code. This part fetches instructions and runs them.</summary>
internal sealed partial class Core : CpuState
{
    // A processor runs about 50 µs ahead of the others at most.
    private const int InstructionsPerTurn = 16_384;

    // About 3 ns for an instruction, or for 32 bytes of a string instruction.
    private const int InstructionsPerTick = 32;
    private const int BytesPerInstruction = 32;

    // What a debug build of EDK II fills new memory with.
    internal const byte DebugClearValue = 0xAF;

    private readonly Interpreter interpreter;
    private readonly Machine machine;
    private readonly PageTable pages;
    private readonly CodeCache code;

    private Block block = Block.None;
    private int index;
    private int codeVersion;
    private StopReason stop;
    private int pointsLeft;
    private long turnEnd = InstructionsPerTurn;
    private long nextCheck;
    private long chargedWork;
    private long takenWork;
    private long extraWork;

    public Core(Interpreter interpreter, Processor processor)
    {
        (this.interpreter, machine, pages, code) = (interpreter, processor.Machine, interpreter.Pages, interpreter.Blocks);
        Processor = processor;
        Spin = new SpinDetector(this);
        Order = new WriteOrder(processor.Number);
        Reset();
    }

    public Processor Processor { get; }

    public SpinDetector Spin { get; }

    public WriteOrder Order { get; }

    /// <summary>The task whose machine code it is in, if any.</summary>
    public ProcessorTask? Task { get; set; }

    /// <summary>Whether a SIPI has started it, and it has not halted since.</summary>
    public bool IsAwake { get; set; }

    /// <summary>Whether it has executed HLT inside a call from C#, which can then never return.</summary>
    public bool IsHalted { get; set; }

    /// <summary>Set while it sleeps in a spin loop.</summary>
    public Waiter? Waiter { get; set; }

    /// <summary>The instruction at RIP.</summary>
    public Op Next => BlockAtRip().Ops[0];

    /// <summary>The instruction that is executing, or that was last.</summary>
    public Op Current => block.Ops[index];

    /// <summary>The linear address of that instruction.</summary>
    public ulong InstructionAddress => block.Start.SegmentBase + Current.Ip;

    /// <summary>Instructions, with slow ones counted as many. Time and limits go by this.</summary>
    public long Work { get; private set; }

    /// <summary><see cref="Work"/> when the machine's present run began.</summary>
    public long WorkBeforeRun { get; set; }

    /// <summary><see cref="Work"/> at the last SIDT.</summary>
    public long IdtStoredAt { get; set; } = long.MinValue / 2;

    public long Instructions => Work - extraWork;

    /// <summary>How many scheduling points the last <see cref="Run"/> passed.</summary>
    public int PointsPassed { get; private set; }

    /// <summary>Executes until there is a reason to stop, at the latest after some scheduling points.</summary>
    public StopReason Run(int points)
    {
        (stop, pointsLeft) = (StopReason.None, points);
        pages.NoteWatchpoints();
        isAlone = Processor.IsBsp && machine.Scheduler.IsAlone;
        RefreshDirectRange();
        nextCheck = Math.Min(turnEnd, Spin.NextProbeAt);
        int version = code.Version;
        try
        {
            FinishBlock();
            ExecuteBlocks();
        }
        catch (UndeclaredRegisterException undeclared)
        {
            throw Crash(undeclared.Finding);
        }
        finally
        {
            ChargeTime();
            machine.Memory.NoteWrites();
        }

        if (stop is StopReason.TurnOver or StopReason.Sleeps or StopReason.Loads)
        {
            turnEnd = Work + InstructionsPerTurn;
        }

        (PointsPassed, codeVersion) = (points - pointsLeft, version);
        return stop;
    }

    /// <summary>Executes one instruction, or part of a repeated one, whatever the scheduler would say.</summary>
    public StopReason Step()
    {
        (block, index, stop) = (BlockAtRip(), 0, StopReason.None);
        Rip = Current.NextIp;
        Work++;
        Current.Execute(this, Current);
        return stop;
    }

    /// <summary>Makes <see cref="Run"/> return after the instruction that is executing.</summary>
    public void Stop(StopReason reason) => stop = reason > stop ? reason : stop;

    /// <summary>Counts work that takes as long as some instructions.</summary>
    public void Charge(int instructions)
    {
        Work += instructions;
        extraWork += instructions;
    }

    public void ChargeForBytes(int count) => Charge(count / BytesPerInstruction);

    /// <summary>The work since the last call.</summary>
    public long TakeNewWork()
    {
        (long taken, takenWork) = (takenWork, Work);
        return Work - taken;
    }

    /// <summary>An exception that stops the processor with a finding about the instruction that is executing.</summary>
    public CrashException Crash(Finding finding) => new(interpreter.Locate(finding, this));

    public CrashException Raise(Trap trap, string cause) => Crash(CodeFindings.Trapped(trap, cause));

    public CrashException Lacks(Op op) =>
        Crash(CodeFindings.Lacking(op.Instruction, block.Bytes.AsSpan((int)(op.Ip - block.Start.Ip), op.Instruction.Length)));

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void ExecuteBlocks()
    {
        while (stop == StopReason.None)
        {
            Block next = BlockAtRip();
            if ((next == Spin.Probe || Work >= nextCheck) && !MayEnter(next))
            {
                return;
            }

            block = next;
            Execute(next.Ops, from: 0);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Execute(Op[] ops, int from)
    {
        for (int next = from; (uint)next < (uint)ops.Length && stop == StopReason.None; next++)
        {
            Op op = ops[next];
            index = next;
            Rip = op.NextIp;
            Work++;
            op.Execute(this, op);
        }
    }

    // Going on where the last burst ended saves decoding a block from every scheduling point.
    private void FinishBlock()
    {
        bool isUnchanged = codeVersion == code.Version && block.Start.Bitness == Bitness;
        if (isUnchanged && Rip == Current.NextIp && block.Start.SegmentBase == Registers[Slot.CsBase])
        {
            Execute(block.Ops, index + 1);
        }
    }

    private bool MayEnter(Block next)
    {
        // A visit just before the end of a turn, and another just after it, would look like a round that changed nothing.
        if (Work >= turnEnd)
        {
            Stop(StopReason.TurnOver);
            return false;
        }

        Spin.Visit(next);
        nextCheck = Math.Min(turnEnd, Spin.NextProbeAt);
        return stop == StopReason.None;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Block BlockAtRip() => code.Find(Rip, Registers[Slot.CsBase], System.Bitness) ?? Fetch();

    private Block Fetch()
    {
        var start = new CodeAddress(Rip, Registers[Slot.CsBase], Bitness);
        Block fetched = HostCalls.Holds(start.Linear) ? Block.InHost(start) : FetchFromMemory(start);
        code.Add(fetched);
        return fetched;
    }

    private Block FetchFromMemory(CodeAddress start)
    {
        ulong address = start.Linear;
        Page page = pages.At(address);
        if (page.Kind is not (PageKind.Allocated or PageKind.Flash))
        {
            throw Crash(CodeFindings.WildJump(address, page.Kind == PageKind.Freed ? machine.Memory.RegionAt(address) : null));
        }

        scoped Span<byte> bytes;
        if (Page.OffsetOf(address) + Block.MaxSize <= Page.Size)
        {
            bytes = page.Slice(address, Block.MaxSize);
        }
        else
        {
            bytes = PageBuffer[..Block.MaxSize];
            machine.Memory.Read(address, bytes);
        }

        // Both decode as instructions, and the processor would slide through megabytes of them.
        if (bytes[0] is 0 or DebugClearValue && !bytes.ContainsAnyExcept(bytes[0]))
        {
            throw Crash(CodeFindings.JumpToBlank(address, bytes[0]));
        }

        var fetched = Block.At(start, bytes);
        code.Watch(page, fetched);
        if (Page.OffsetOf(address) + fetched.Bytes.Length > Page.Size)
        {
            code.Watch(pages.At(address + Page.Size), fetched);
        }

        return fetched;
    }

    /// <summary>Brings the task's clock up to date.</summary>
    private void ChargeTime(TimeSpan extra = default)
    {
        long ticks = (Work - chargedWork) / InstructionsPerTick;
        chargedWork += ticks * InstructionsPerTick;
        if (Task is not null)
        {
            machine.Scheduler.Charge(Task, TimeSpan.FromTicks(ticks) + extra);
        }
    }

    /// <summary>Follows an access that other processors could notice, or be noticed by.</summary>
    private void PassSchedulingPoint()
    {
        if (!isAlone && --pointsLeft <= 0)
        {
            Stop(StopReason.BurstOver);
        }
    }
}

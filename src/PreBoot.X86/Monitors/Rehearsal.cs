using Iced.Intel;
using PreBoot.Hardware;

namespace PreBoot.X86;

/// <summary>Runs a copy of a processor on, to see what it would have written. Nothing in the machine changes.</summary>
internal sealed class Rehearsal
{
    private const int MaxInstructions = 10_000;

    private readonly Dictionary<ulong, byte> written = [];
    private readonly Core copy;
    private readonly GuestStack? stack;
    private bool isOver;

    private Rehearsal(Interpreter interpreter, Core cpu)
    {
        copy = new Core(interpreter, cpu.Processor) { Rehearsal = this };
        copy.CopyRegistersFrom(cpu);
        stack = cpu.Stack;
        copy.SwitchTo(stack?.Copy() ?? new GuestStack(0, 0));
    }

    /// <summary>The writes without a lock by which it would change memory outside its stack.</summary>
    public List<Place> Changes { get; } = [];

    public bool Halts => copy.Current.Instruction.Mnemonic == Mnemonic.Hlt;

    /// <summary>Goes on until the processor would halt, wait or turn to a device.</summary>
    public static Rehearsal Of(Interpreter interpreter, Core cpu)
    {
        var rehearsal = new Rehearsal(interpreter, cpu);
        try
        {
            for (int count = 0; count < MaxInstructions && !rehearsal.isOver && !LeavesMemory(rehearsal.copy.Next); count++)
            {
                rehearsal.isOver |= rehearsal.copy.Step() > StopReason.BurstOver;
            }
        }
        catch (CrashException)
        {
            // It would have got no further than this.
        }

        return rehearsal;
    }

    public void Load(Page page, ulong address, Span<byte> into)
    {
        isOver |= page.Kind >= PageKind.Device;
        ReadOnlySpan<byte> content = page.Slice(address, into.Length);
        for (int offset = 0; offset < into.Length; offset++)
        {
            into[offset] = written.GetValueOrDefault(address + (ulong)offset, content[offset]);
        }
    }

    public void Store(Page page, ulong address, ReadOnlySpan<byte> bytes)
    {
        Span<byte> old = stackalloc byte[bytes.Length];
        Load(page, address, old);
        bool isOwnStack = address >= Math.Min(copy.StackAddress, stack?.Low ?? 0) && address < stack?.Top;
        if (!isOver && !isOwnStack && !copy.Current.IsLocked && !bytes.SequenceEqual(old))
        {
            Changes.Add(Place.Of(copy));
        }

        for (int offset = 0; offset < bytes.Length; offset++)
        {
            written[address + (ulong)offset] = bytes[offset];
        }

        isOver |= written.Count > MaxInstructions * sizeof(ulong);
    }

    private static bool LeavesMemory(Op op) => op.First.Register == Register.CR0 || op.Instruction.Mnemonic
        is Mnemonic.Rdmsr or Mnemonic.Wrmsr or Mnemonic.Rdtsc or Mnemonic.Cpuid or Mnemonic.Pause or Mnemonic.Mwait
        or Mnemonic.In or Mnemonic.Insb or Mnemonic.Insw or Mnemonic.Insd
        or Mnemonic.Out or Mnemonic.Outsb or Mnemonic.Outsw or Mnemonic.Outsd;
}

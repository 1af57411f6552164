using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Which operation each instruction stands for. Each family enters its own, by the names of SDM volume 2.</summary>
internal sealed class InstructionSet
{
    private static readonly InstructionSet All = new();

    // Later entries for a mnemonic are for special forms of it, and win over earlier ones.
    private readonly Dictionary<Mnemonic, List<(Func<Instruction, bool>? IsFor, Operation Operation)>> forms = [];

    private InstructionSet()
    {
        DataTransfer.Define(this);
        StackInstructions.Define(this);
        Arithmetic.Define(this);
        MultiplyDivide.Define(this);
        Logic.Define(this);
        Shifts.Define(this);
        BitInstructions.Define(this);
        Exchanges.Define(this);
        Conditionals.Define(this);
        ControlTransfer.Define(this);
        FlagControl.Define(this);
        InputOutput.Define(this);
        Strings.Define(this);
        Segments.Define(this);
        SystemRegisterInstructions.Define(this);
        ProcessorControl.Define(this);
        FloatingPointState.Define(this);
        VectorMoves.Define(this);
        PackedIntegers.Define(this);
        Shuffles.Define(this);
    }

    /// <summary>Every instruction of which some form is implemented.</summary>
    public static IReadOnlyCollection<Mnemonic> Mnemonics => All.forms.Keys;

    public static Operation Undefined { get; } = (cpu, _) => throw cpu.Raise(Trap.InvalidOpcode, "Its bytes are no instruction.");

    private static Operation Lacking { get; } = (cpu, op) => throw cpu.Lacks(op);

    public static Operation Find(Instruction instruction)
    {
        if (instruction.IsInvalid)
        {
            return Undefined;
        }

        if (instruction.Encoding != EncodingKind.Legacy || !All.forms.TryGetValue(instruction.Mnemonic, out var forms))
        {
            return Lacking;
        }

        Operation operation = forms.FindLast(form => form.IsFor?.Invoke(instruction) != false).Operation ?? Lacking;
        return StackInstructions.MaySwitchStack(instruction) ? StackInstructions.WatchingStack(operation) : operation;
    }

    public void Add(Mnemonic mnemonic, Operation operation) => Add(mnemonic, null, operation);

    public void Add(ReadOnlySpan<Mnemonic> mnemonics, Operation operation)
    {
        foreach (Mnemonic mnemonic in mnemonics)
        {
            Add(mnemonic, operation);
        }
    }

    /// <summary>Enters an operation for some forms of an instruction only.</summary>
    public void Add(Mnemonic mnemonic, Func<Instruction, bool>? isFor, Operation operation)
    {
        forms.TryAdd(mnemonic, []);
        forms[mnemonic].Add((isFor, operation));
    }
}

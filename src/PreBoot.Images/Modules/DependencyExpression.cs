using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// What a module waits for: a Boolean expression over installed PPIs (PI specification, volume 1, "Dependency Expressions").
/// </summary>
internal abstract record DependencyExpression
{
    /// <summary>Real ones have under a dozen.</summary>
    public const int MaxOpcodes = 256;

    private const int GuidSize = 16;

    private enum Opcode : byte
    {
        Push = 2,
        And = 3,
        Or = 4,
        Not = 5,
        True = 6,
        False = 7,
        End = 8,
    }

    /// <summary>That of a module that waits for nothing.</summary>
    public static DependencyExpression True { get; } = new Constant(true);

    /// <summary>Each PPI that it names, once.</summary>
    public IReadOnlyList<Guid> Ppis => [.. Mentions(isNegated: false).Select(mention => mention.Ppi).Distinct()];

    /// <summary>Reads the postfix form of a depex section or a <c>.depex</c> file.</summary>
    /// <exception cref="PreBootException">It is malformed. The PEI core would never run such a module.</exception>
    public static DependencyExpression Parse(BoundedBytes bytes)
    {
        bytes = bytes with { Format = "dependency expression" };
        Stack<DependencyExpression> stack = [];
        ulong offset = 0;
        for (int count = 0; count < MaxOpcodes; count++)
        {
            var opcode = (Opcode)(offset < (ulong)bytes.Length ? bytes.U8(offset++) : throw bytes.Damaged("It has no END."));
            switch (opcode)
            {
                case Opcode.Push:
                    stack.Push(new Installed(new(bytes.Slice(offset, GuidSize, "a GUID").Span)));
                    offset += GuidSize;
                    break;
                case Opcode.And or Opcode.Or:
                    DependencyExpression right = Pop();
                    stack.Push(new Binary(opcode, Pop(), right));
                    break;
                case Opcode.Not:
                    stack.Push(new Negation(Pop()));
                    break;
                case Opcode.True or Opcode.False:
                    stack.Push(new Constant(opcode == Opcode.True));
                    break;
                case Opcode.End:
                    return stack.Count == 1
                        ? stack.Pop()
                        : throw bytes.Damaged($"It ends with {stack.Count} values, not with one.");
                default:
                    throw bytes.Damaged(
                        $"PEI has no opcode {Hex.Mask((byte)opcode)}. BEFORE, AFTER and SOR are for DXE drivers.");
            }
        }

        throw bytes.Damaged($"It has more than {MaxOpcodes} opcodes.");

        DependencyExpression Pop() => stack.Count > 0 ? stack.Pop() : throw bytes.Damaged("An operator lacks an operand.");
    }

    public abstract bool IsSatisfied(Func<Guid, bool> isInstalled);

    /// <summary>The part that is still unmet, as text. Null if it is satisfied.</summary>
    public string? Lacking(Func<Guid, bool> isInstalled) => IsSatisfied(isInstalled) ? null : Unmet(isInstalled).ToString();

    /// <summary>The PPIs of the unmet part that are wanted and absent.</summary>
    public IReadOnlyList<Guid> Missing(Func<Guid, bool> isInstalled)
    {
        IEnumerable<(Guid Ppi, bool IsNegated)> mentions = IsSatisfied(isInstalled) ? [] : Unmet(isInstalled).Mentions(false);
        IEnumerable<Guid> wanted = mentions.Where(mention => !mention.IsNegated).Select(mention => mention.Ppi);
        return [.. wanted.Where(ppi => !isInstalled(ppi)).Distinct()];
    }

    /// <summary>As an INF file has it, with well-known GUIDs by name.</summary>
    public sealed override string ToString() => Print(within: null);

    /// <summary>Of an expression that is not satisfied: itself without the terms that are.</summary>
    protected virtual DependencyExpression Unmet(Func<Guid, bool> isInstalled) => this;

    protected abstract IEnumerable<(Guid Ppi, bool IsNegated)> Mentions(bool isNegated);

    /// <param name="within">The operator around it, which decides about parentheses.</param>
    protected abstract string Print(string? within);

    private sealed record Constant(bool Value) : DependencyExpression
    {
        public override bool IsSatisfied(Func<Guid, bool> isInstalled) => Value;

        protected override IEnumerable<(Guid, bool)> Mentions(bool isNegated) => [];

        protected override string Print(string? within) => Value ? "TRUE" : "FALSE";
    }

    private sealed record Installed(Guid Ppi) : DependencyExpression
    {
        public override bool IsSatisfied(Func<Guid, bool> isInstalled) => isInstalled(Ppi);

        protected override IEnumerable<(Guid, bool)> Mentions(bool isNegated) => [(Ppi, isNegated)];

        protected override string Print(string? within) => KnownGuids.Describe(Ppi);
    }

    private sealed record Negation(DependencyExpression Operand) : DependencyExpression
    {
        public override bool IsSatisfied(Func<Guid, bool> isInstalled) => !Operand.IsSatisfied(isInstalled);

        protected override IEnumerable<(Guid, bool)> Mentions(bool isNegated) => Operand.Mentions(!isNegated);

        protected override string Print(string? within) => $"NOT {Operand.Print("NOT")}";
    }

    private sealed record Binary(Opcode Operator, DependencyExpression Left, DependencyExpression Right) : DependencyExpression
    {
        public override bool IsSatisfied(Func<Guid, bool> isInstalled) => Operator == Opcode.And
            ? Left.IsSatisfied(isInstalled) && Right.IsSatisfied(isInstalled)
            : Left.IsSatisfied(isInstalled) || Right.IsSatisfied(isInstalled);

        protected override DependencyExpression Unmet(Func<Guid, bool> isInstalled)
        {
            if (Left.IsSatisfied(isInstalled))
            {
                return Right.Unmet(isInstalled);
            }

            return Right.IsSatisfied(isInstalled)
                ? Left.Unmet(isInstalled)
                : new Binary(Operator, Left.Unmet(isInstalled), Right.Unmet(isInstalled));
        }

        protected override IEnumerable<(Guid, bool)> Mentions(bool isNegated) =>
            Left.Mentions(isNegated).Concat(Right.Mentions(isNegated));

        protected override string Print(string? within)
        {
            string word = Operator == Opcode.And ? "AND" : "OR";
            string text = $"{Left.Print(word)} {word} {Right.Print(word)}";
            return within is null || within == word ? text : $"({text})";
        }
    }
}

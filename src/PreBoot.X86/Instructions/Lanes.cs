namespace PreBoot.X86;

/// <summary>A vector as a row of equal elements, the lowest first.</summary>
internal readonly struct Lanes(UInt128 vector, int bits)
{
    public UInt128 Vector => vector;

    /// <summary>An element, extended with zeros.</summary>
    public ulong this[int index] => (ulong)(vector >> (index * bits)) & Operand.MaskOf(bits / 8);

    public long Signed(int index) => (long)(this[index] << (64 - bits)) >> (64 - bits);

    /// <summary>The same, with the low bits of a value in the place of one element.</summary>
    public Lanes With(int index, ulong value) =>
        new(vector ^ (UInt128)((this[index] ^ value) & Operand.MaskOf(bits / 8)) << (index * bits), bits);

    /// <summary>An operation that makes each element of its first operand from the elements of both, and any immediate.</summary>
    public static Operation Map(int bits, Func<Lane, ulong> element) => (cpu, op) =>
    {
        var first = new Lanes(cpu.ReadVector(op.First), bits);
        var second = new Lanes(cpu.ReadAligned(op.Second), bits);
        var result = new Lanes(0, bits);
        int count = op.First.Bits / bits;
        for (int index = 0; index < count; index++)
        {
            result = result.With(index, element(new Lane(first, second, index, count, (int)op.Third.Constant)));
        }

        cpu.WriteVector(op.First, result.Vector);
    };
}

/// <summary>One of the <paramref name="Count"/> elements of a result, with all that it can be made from.</summary>
internal readonly record struct Lane(Lanes First, Lanes Second, int Index, int Count, int Immediate)
{
    public ulong Left => First[Index];

    public ulong Right => Second[Index];

    public long SignedLeft => First.Signed(Index);

    public long SignedRight => Second.Signed(Index);
}

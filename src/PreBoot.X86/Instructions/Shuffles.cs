using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Instructions that rearrange the elements of vectors (SDM volume 1, sections 9.4.5, 10.4.2 and 11.4.2).</summary>
internal static class Shuffles
{
    public static void Define(InstructionSet set)
    {
        PackedIntegers.Add(set, 8, [Mnemonic.Punpcklbw, Mnemonic.Punpcklwd, Mnemonic.Punpckldq, Mnemonic.Punpcklqdq], UnpackLow);
        PackedIntegers.Add(set, 8, [Mnemonic.Punpckhbw, Mnemonic.Punpckhwd, Mnemonic.Punpckhdq, Mnemonic.Punpckhqdq], UnpackHigh);
        PackedIntegers.Add(set, 32, [Mnemonic.Unpcklps, Mnemonic.Unpcklpd], UnpackLow);
        PackedIntegers.Add(set, 32, [Mnemonic.Unpckhps, Mnemonic.Unpckhpd], UnpackHigh);
        set.Add(Mnemonic.Packuswb, Pack(8, byte.MinValue, byte.MaxValue));
        set.Add(Mnemonic.Packsswb, Pack(8, sbyte.MinValue, sbyte.MaxValue));
        set.Add(Mnemonic.Packssdw, Pack(16, short.MinValue, short.MaxValue));

        PackedIntegers.Add(set, 16, [Mnemonic.Pshufw, Mnemonic.Pshufd], lane => lane.Second[Choice(lane)]);
        set.Add(Mnemonic.Pshuflw, Lanes.Map(16, lane => lane.Index < 4 ? lane.Second[Choice(lane)] : lane.Right));
        set.Add(Mnemonic.Pshufhw, Lanes.Map(16, lane => lane.Index < 4 ? lane.Right : lane.Second[4 + Choice(lane)]));
        set.Add(Mnemonic.Shufps, Lanes.Map(32, lane => OperandOfHalf(lane)[Choice(lane)]));
        set.Add(Mnemonic.Shufpd, Lanes.Map(64, lane => OperandOfHalf(lane)[lane.Immediate >> lane.Index & 1]));
        set.Add(Mnemonic.Pslldq, Lanes.Map(8, lane => ByteOrZero(lane, lane.Index - (int)lane.Second[0])));
        set.Add(Mnemonic.Psrldq, Lanes.Map(8, lane => ByteOrZero(lane, lane.Index + (int)lane.Second[0])));

        set.Add(Mnemonic.Pextrw, (cpu, op) =>
            cpu.Write(op.First, new Lanes(cpu.ReadVector(op.Second), 16)[(int)op.Third.Constant % (op.Second.Size / 2)]));
        set.Add(Mnemonic.Pinsrw, (cpu, op) =>
        {
            var words = new Lanes(cpu.ReadVector(op.First), 16);
            cpu.WriteVector(op.First, words.With((int)op.Third.Constant % (op.First.Size / 2), cpu.Read(op.Second)).Vector);
        });
        set.Add(Mnemonic.Pmovmskb, SignMask(8));
        set.Add(Mnemonic.Movmskps, SignMask(32));
        set.Add(Mnemonic.Movmskpd, SignMask(64));
    }

    private static ulong UnpackLow(Lane lane) => Alternating(lane)[lane.Index / 2];

    private static ulong UnpackHigh(Lane lane) => Alternating(lane)[(lane.Count + lane.Index) / 2];

    private static Lanes Alternating(Lane lane) => lane.Index % 2 == 0 ? lane.First : lane.Second;

    private static Lanes OperandOfHalf(Lane lane) => lane.Index < lane.Count / 2 ? lane.First : lane.Second;

    /// <summary>The two bits of the immediate that are for this one of four elements.</summary>
    private static int Choice(Lane lane) => lane.Immediate >> (lane.Index % 4 * 2) & 3;

    private static ulong ByteOrZero(Lane lane, int index) => index >= 0 && index < lane.Count ? lane.First[index] : 0;

    private static Operation Pack(int bits, long least, long most) => Lanes.Map(bits, lane =>
    {
        var wide = new Lanes(OperandOfHalf(lane).Vector, bits * 2);
        return (ulong)Math.Clamp(wide.Signed(lane.Index % (lane.Count / 2)), least, most);
    });

    private static Operation SignMask(int bits) => (cpu, op) =>
    {
        var source = new Lanes(cpu.ReadVector(op.Second), bits);
        ulong mask = 0;
        for (int index = 0; index < op.Second.Bits / bits; index++)
        {
            mask |= source[index] >> (bits - 1) << index;
        }

        cpu.Write(op.First, mask);
    };
}

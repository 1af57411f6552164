using Iced.Intel;

namespace PreBoot.X86;

/// <summary>The integer arithmetic of MMX and SSE2, as in vectorised loops (SDM volume 1, sections 9.4 and 11.4.2).</summary>
internal static class PackedIntegers
{
    public static void Define(InstructionSet set)
    {
        set.Add([Mnemonic.Pand, Mnemonic.Andps, Mnemonic.Andpd], Lanes.Map(64, lane => lane.Left & lane.Right));
        set.Add([Mnemonic.Pandn, Mnemonic.Andnps, Mnemonic.Andnpd], Lanes.Map(64, lane => ~lane.Left & lane.Right));
        set.Add([Mnemonic.Por, Mnemonic.Orps, Mnemonic.Orpd], Lanes.Map(64, lane => lane.Left | lane.Right));
        set.Add([Mnemonic.Pxor, Mnemonic.Xorps, Mnemonic.Xorpd], Lanes.Map(64, lane => lane.Left ^ lane.Right));

        Add(set, 8, [Mnemonic.Paddb, Mnemonic.Paddw, Mnemonic.Paddd, Mnemonic.Paddq], lane => lane.Left + lane.Right);
        Add(set, 8, [Mnemonic.Psubb, Mnemonic.Psubw, Mnemonic.Psubd, Mnemonic.Psubq], lane => lane.Left - lane.Right);
        Add(set, 8, [Mnemonic.Psubusb, Mnemonic.Psubusw], lane => lane.Left - Math.Min(lane.Left, lane.Right));
        Add(set, 8, [Mnemonic.Pcmpeqb, Mnemonic.Pcmpeqw, Mnemonic.Pcmpeqd], lane => AllOnesIf(lane.Left == lane.Right));
        Add(set, 8, [Mnemonic.Pcmpgtb, Mnemonic.Pcmpgtw, Mnemonic.Pcmpgtd], lane =>
            AllOnesIf(lane.SignedLeft > lane.SignedRight));
        set.Add(Mnemonic.Pminub, Lanes.Map(8, lane => Math.Min(lane.Left, lane.Right)));
        set.Add(Mnemonic.Pmaxub, Lanes.Map(8, lane => Math.Max(lane.Left, lane.Right)));
        set.Add(Mnemonic.Pminsw, Lanes.Map(16, lane => (ulong)Math.Min(lane.SignedLeft, lane.SignedRight)));
        set.Add(Mnemonic.Pmaxsw, Lanes.Map(16, lane => (ulong)Math.Max(lane.SignedLeft, lane.SignedRight)));
        set.Add(Mnemonic.Pmullw, Lanes.Map(16, lane => lane.Left * lane.Right));
        set.Add(Mnemonic.Pmulhuw, Lanes.Map(16, lane => lane.Left * lane.Right >> 16));
        set.Add(Mnemonic.Pmulhw, Lanes.Map(16, lane => (ulong)(lane.SignedLeft * lane.SignedRight >> 16)));
        set.Add(Mnemonic.Pmuludq, Lanes.Map(64, lane => (ulong)(uint)lane.Left * (uint)lane.Right));
        set.Add(Mnemonic.Psadbw, Lanes.Map(64, SumOfAbsoluteDifferences));

        // Unlike those of the general registers, these counts are not masked: a large one shifts everything out.
        Add(set, 16, [Mnemonic.Psllw, Mnemonic.Pslld, Mnemonic.Psllq], lane => (ulong)((UInt128)lane.Left << Count(lane)));
        Add(set, 16, [Mnemonic.Psrlw, Mnemonic.Psrld, Mnemonic.Psrlq], lane => (ulong)((UInt128)lane.Left >> Count(lane)));
        Add(set, 16, [Mnemonic.Psraw, Mnemonic.Psrad], lane => (ulong)((Int128)lane.SignedLeft >> Count(lane)));
    }

    /// <summary>Enters instructions whose elements double in size from each to the next.</summary>
    public static void Add(InstructionSet set, int bits, ReadOnlySpan<Mnemonic> mnemonics, Func<Lane, ulong> element)
    {
        for (int index = 0; index < mnemonics.Length; index++)
        {
            set.Add(mnemonics[index], Lanes.Map(bits << index, element));
        }
    }

    private static ulong AllOnesIf(bool condition) => condition ? ulong.MaxValue : 0;

    private static int Count(Lane lane) => (int)Math.Min((ulong)lane.Second.Vector, 64);

    private static ulong SumOfAbsoluteDifferences(Lane lane)
    {
        long sum = 0;
        for (int shift = 0; shift < 64; shift += 8)
        {
            sum += Math.Abs((byte)(lane.Left >> shift) - (byte)(lane.Right >> shift));
        }

        return (ulong)sum;
    }
}

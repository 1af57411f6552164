using System.Collections.Concurrent;
using Iced.Intel;

namespace PreBoot.X86;

/// <summary>Where code lies, and how it is to be read.</summary>
internal readonly record struct CodeAddress(ulong Ip, ulong SegmentBase, int Bitness)
{
    public ulong Linear => SegmentBase + Ip;
}

/// <summary>Instructions that follow each other, up to the first that may jump or change the mode.</summary>
internal sealed class Block(CodeAddress start, byte[] bytes, Op[] ops)
{
    /// <summary>The most bytes that a block is decoded from.</summary>
    public const int MaxSize = 256;

    private const int MaxInstructionSize = 15;

    // What the process has decoded is forgotten beyond these, so that code which keeps rewriting itself cannot fill memory.
    private const int MaxVariants = 4;
    private const int MaxDecodedOps = 500_000;

    // An entry is used only where memory holds its very bytes, so no machine can tell what another has put here.
    private static readonly ConcurrentDictionary<CodeAddress, Block> Decoded = new();
    private static int decodedOps;

    public readonly CodeAddress Start = start;
    public readonly Op[] Ops = ops;

    // Other code that has been at this address.
    private Block? older;

    /// <summary>Stands where there is no block. No processor is ever in its mode.</summary>
    public static Block None { get; } = new(default, [], [new Op(default, 64, InstructionSet.Undefined)]);

    public byte[] Bytes { get; } = bytes;

    /// <summary>What stands at an address of C# code.</summary>
    public static Block InHost(CodeAddress start) =>
        new(start, [], [new Op(new Instruction { IP = start.Ip }, start.Bitness, (cpu, _) => cpu.Stop(StopReason.EntersHost))]);

    /// <summary>The block that some bytes begin with. It is decoded only if no boot has met it before.</summary>
    public static Block At(CodeAddress start, ReadOnlySpan<byte> code)
    {
        Decoded.TryGetValue(start, out Block? newest);
        int variants = 0;
        for (Block? variant = newest; variant is not null; variant = variant.older, variants++)
        {
            if (code.StartsWith(variant.Bytes))
            {
                return variant;
            }
        }

        Block block = Decode(start, code.ToArray());
        if (Interlocked.Add(ref decodedOps, block.Ops.Length) > MaxDecodedOps)
        {
            Volatile.Write(ref decodedOps, 0);
            Decoded.Clear();
        }

        block.older = variants < MaxVariants ? newest : null;
        return Decoded[start] = block;
    }

    private static Block Decode(CodeAddress start, byte[] code)
    {
        var decoder = Decoder.Create(start.Bitness, code, start.Ip);
        List<Op> ops = [];
        int size = 0;
        Instruction instruction;
        do
        {
            instruction = decoder.Decode();
            ops.Add(new Op(instruction, start.Bitness, InstructionSet.Find(instruction)));

            // Any of the bytes that an instruction could have may be what makes it invalid.
            size += instruction.IsInvalid ? MaxInstructionSize : instruction.Length;
        }
        while (!EndsBlock(instruction) && size + MaxInstructionSize <= code.Length);

        return new Block(start, code[..size], [.. ops]);
    }

    // A string instruction with a REP prefix jumps to itself until it is done.
    private static bool EndsBlock(in Instruction instruction) =>
        instruction.IsInvalid || instruction.IsStringInstruction || instruction.FlowControl != FlowControl.Next
        || instruction.Mnemonic == Mnemonic.Hlt;
}

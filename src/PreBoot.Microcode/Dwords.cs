using System.Buffers.Binary;
using System.Numerics;
using System.Runtime.InteropServices;

namespace PreBoot.Microcode;

/// <summary>Little-endian 32-bit words, of which both vendors' formats are made.</summary>
internal static class Dwords
{
    public static uint Read(ReadOnlySpan<byte> bytes, int offset) => BinaryPrimitives.ReadUInt32LittleEndian(bytes[offset..]);

    public static void Write(Span<byte> bytes, int offset, uint value) =>
        BinaryPrimitives.WriteUInt32LittleEndian(bytes[offset..], value);

    /// <summary>The sum of all whole dwords, modulo 2³².</summary>
    public static uint Sum(ReadOnlySpan<byte> bytes)
    {
        ReadOnlySpan<Vector<uint>> vectors = MemoryMarshal.Cast<byte, Vector<uint>>(bytes);

        // Four sums side by side, so that no addition waits for the one before it.
        Vector<uint> a = default, b = default, c = default, d = default;
        for (; vectors.Length >= 4; vectors = vectors[4..])
        {
            a += vectors[0];
            b += vectors[1];
            c += vectors[2];
            d += vectors[3];
        }

        uint sum = Vector.Sum(a + b + c + d);
        for (int offset = bytes.Length - (bytes.Length % (4 * Vector<byte>.Count)); offset <= bytes.Length - 4; offset += 4)
        {
            sum += Read(bytes, offset);
        }

        return sum;
    }
}

using System.Buffers.Binary;

namespace PreBoot.Images;

/// <summary>The sums that firmware headers carry. A sound header sums to 0.</summary>
internal static class Checksums
{
    public static byte OfBytes(ReadOnlySpan<byte> bytes)
    {
        byte sum = 0;
        foreach (byte value in bytes)
        {
            sum += value;
        }

        return sum;
    }

    public static ushort OfWords(ReadOnlySpan<byte> bytes)
    {
        ushort sum = 0;
        for (; bytes.Length >= 2; bytes = bytes[2..])
        {
            sum += BinaryPrimitives.ReadUInt16LittleEndian(bytes);
        }

        return sum;
    }
}

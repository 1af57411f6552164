using System.Buffers.Binary;
using System.Runtime.CompilerServices;

namespace PreBoot.X86;

/// <summary>Numbers of 1, 2, 4 or 8 bytes.</summary>
internal static class LittleEndian
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Read(ReadOnlySpan<byte> bytes, int size)
    {
        if (size == sizeof(uint))
        {
            return BinaryPrimitives.ReadUInt32LittleEndian(bytes);
        }

        if (size == sizeof(ulong))
        {
            return BinaryPrimitives.ReadUInt64LittleEndian(bytes);
        }

        return size == sizeof(byte) ? bytes[0] : BinaryPrimitives.ReadUInt16LittleEndian(bytes);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Write(Span<byte> bytes, int size, ulong value)
    {
        if (size == sizeof(uint))
        {
            BinaryPrimitives.WriteUInt32LittleEndian(bytes, (uint)value);
        }
        else if (size == sizeof(ulong))
        {
            BinaryPrimitives.WriteUInt64LittleEndian(bytes, value);
        }
        else if (size == sizeof(byte))
        {
            bytes[0] = (byte)value;
        }
        else
        {
            BinaryPrimitives.WriteUInt16LittleEndian(bytes, (ushort)value);
        }
    }
}

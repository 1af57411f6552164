using System.Buffers.Binary;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Little-endian fields at offsets that a file states about itself. One that is out of range is a finding.</summary>
/// <param name="Memory">The bytes.</param>
/// <param name="Origin">Where they are.</param>
/// <param name="Format">What they should be, such as "ELF file".</param>
internal readonly record struct BoundedBytes(ReadOnlyMemory<byte> Memory, PatchOrigin Origin, string Format)
{
    private const int MaxNameLength = 1024;

    public int Length => Memory.Length;

    public ReadOnlySpan<byte> Span => Memory.Span;

    public byte U8(ulong offset) => Field(offset, 1)[0];

    public ushort U16(ulong offset) => BinaryPrimitives.ReadUInt16LittleEndian(Field(offset, 2));

    public uint U32(ulong offset) => BinaryPrimitives.ReadUInt32LittleEndian(Field(offset, 4));

    public ulong U64(ulong offset) => BinaryPrimitives.ReadUInt64LittleEndian(Field(offset, 8));

    /// <summary>The NUL-terminated name at an offset, cut short if it is absurdly long.</summary>
    public string NameAt(ulong offset)
    {
        Ensure(offset, 1, "a name");
        return NameIn(Span[(int)offset..]);
    }

    public static string NameIn(ReadOnlySpan<byte> field)
    {
        field = field[..Math.Min(field.Length, MaxNameLength)];
        return Encoding.UTF8.GetString(field.IndexOf((byte)0) is >= 0 and int end ? field[..end] : field);
    }

    /// <exception cref="PreBootException">The part, which <paramref name="what"/> names, runs past the end.</exception>
    public BoundedBytes Slice(ulong offset, ulong length, string what)
    {
        Ensure(offset, length, what);
        return new(Memory.Slice((int)offset, (int)length), Origin.Advance((long)offset), Format);
    }

    /// <summary>The bytes from an offset to the end.</summary>
    public BoundedBytes From(ulong offset) => Slice(offset, (ulong)Length - Math.Min(offset, (ulong)Length), "data");

    public PreBootException Damaged(string cause) => new(ImageFindings.Damaged(Origin, Format, cause));

    private ReadOnlySpan<byte> Field(ulong offset, int size)
    {
        Ensure(offset, (ulong)size, "a field");
        return Span.Slice((int)offset, size);
    }

    private void Ensure(ulong offset, ulong length, string what)
    {
        if (offset > (ulong)Length || length > (ulong)Length - offset)
        {
            throw Damaged($"Its {Length} bytes do not hold {what} at {Hex.Number(offset)}, of length {length}.");
        }
    }
}

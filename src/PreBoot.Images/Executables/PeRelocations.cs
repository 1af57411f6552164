using System.Buffers.Binary;

namespace PreBoot.Images;

/// <summary>Base relocations (PE format, "The .reloc Section"): one block for each page, of 16-bit entries.</summary>
internal static class PeRelocations
{
    private const int PageOffset = 0, BlockSizeOffset = 4, BlockHeaderSize = 8;
    private const int TypeShift = 12, OffsetMask = 0xFFF;

    private enum Kind
    {
        Padding = 0,
        High = 1,
        Low = 2,
        HighLow = 3,
        Dir64 = 10,
    }

    /// <summary>Adds <paramref name="delta"/> to every address that the table lists.</summary>
    public static void Apply(BoundedBytes table, Span<byte> image, ulong delta)
    {
        while (table.Length >= BlockHeaderSize && table.U32(BlockSizeOffset) is not 0 and uint blockSize)
        {
            if (blockSize < BlockHeaderSize)
            {
                throw table.Damaged($"A block of relocations cannot have {blockSize} bytes.");
            }

            BoundedBytes block = table.Slice(0, blockSize, "a block of relocations");
            for (ulong offset = BlockHeaderSize; offset + sizeof(ushort) <= blockSize; offset += sizeof(ushort))
            {
                ushort entry = block.U16(offset);
                long address = (long)block.U32(PageOffset) + (entry & OffsetMask);
                FixUp(block, (Kind)(entry >> TypeShift), image[(int)Math.Min(address, image.Length)..], delta);
            }

            table = table.From(blockSize);
        }
    }

    private static void FixUp(BoundedBytes block, Kind kind, Span<byte> field, ulong delta)
    {
        int size = kind switch
        {
            Kind.Padding => 0,
            Kind.High or Kind.Low => sizeof(ushort),
            Kind.HighLow => sizeof(uint),
            Kind.Dir64 => sizeof(ulong),
            _ => throw block.Damaged($"It has a relocation of type {(int)kind}, which x86 does not use."),
        };
        if (size > field.Length)
        {
            throw block.Damaged("A relocation lies outside the image.");
        }

        Span<byte> value = stackalloc byte[sizeof(ulong)];
        field[..size].CopyTo(value);
        ulong addend = kind == Kind.High ? delta >> 16 : delta;
        BinaryPrimitives.WriteUInt64LittleEndian(value, BinaryPrimitives.ReadUInt64LittleEndian(value) + addend);
        value[..size].CopyTo(field);
    }
}

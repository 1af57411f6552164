using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The PEI phase's PCD database (EDK II's PcdDataBaseSignatureGuid.h), which PcdPeim has in a raw section.</summary>
internal sealed class PcdDatabase
{
    /// <summary>The layout of every EDK II since 2018.</summary>
    public const uint Version = 7;

    /// <summary>PcdPeim copies the database into one HOB, whose size has 16 bits.</summary>
    public const int MaxSize = 64 << 10;

    private const int GuidSize = 16;

    /// <summary>The differences of other SKUs follow the default one at this alignment.</summary>
    private const int SkuAlignment = 8;

    private readonly BoundedBytes file;

    /// <summary>As PcdPeim holds it in memory: the default SKU, and then the values that start as zero.</summary>
    private readonly BoundedBytes memory;

    private PcdDatabase(BoundedBytes file)
    {
        this.file = file;
        BoundedBytes stored = file.Slice(0, file.U32(Header.Length), "the default SKU");
        long size = (long)stored.Length + file.U32(Header.UninitializedSize);
        if (stored.Length < Header.Size || size > MaxSize)
        {
            throw file.Damaged($"It cannot have {size} bytes.");
        }

        byte[] bytes = new byte[size];
        stored.Span.CopyTo(bytes);
        memory = file with { Memory = bytes };
        Tokens = ReadTokens();
    }

    public static Guid Signature => new(0x3c7d193c, 0x682c, 0x4c14, 0xa6, 0x8f, 0x55, 0x2d, 0xea, 0x4f, 0x43, 0x7e);

    public IReadOnlyList<PcdToken> Tokens { get; }

    public ReadOnlyMemory<byte> Bytes => file.Memory;

    public static bool Recognizes(ReadOnlySpan<byte> bytes) =>
        bytes.Length >= Header.Size && new Guid(bytes[..GuidSize]) == Signature && Dwords.Read(bytes, Header.Version) == Version;

    /// <exception cref="PreBootException">It is damaged.</exception>
    public static PcdDatabase Parse(ReadOnlyMemory<byte> bytes, PatchOrigin origin) => new(new(bytes, origin, "PCD database"));

    /// <summary>A copy with other defaults.</summary>
    /// <param name="overrides">The changes.</param>
    /// <param name="named">Its tokens, where more names are known than it has itself.</param>
    /// <exception cref="PreBootException">It has no such token, or a value does not suit its token.</exception>
    public PcdDatabase With(IEnumerable<PcdOverride> overrides, IReadOnlyList<PcdToken>? named = null)
    {
        // A value that starts as zero has no place in the file, so the copy stores them all.
        int length = memory.Length.AlignUp(SkuAlignment);
        int otherSkus = Math.Min(((int)file.U32(Header.Length)).AlignUp(SkuAlignment), file.Length);
        int end = (int)Math.Clamp(file.U32(Header.LengthForAllSkus), otherSkus, file.Length);
        byte[] copy = [.. memory.Span, .. new byte[length - memory.Length], .. file.Span[otherSkus..end]];
        Dwords.Write(copy, Header.Length, (uint)length);
        Dwords.Write(copy, Header.LengthForAllSkus, (uint)copy.Length);
        Dwords.Write(copy, Header.UninitializedSize, 0);
        foreach (PcdOverride change in overrides)
        {
            PcdToken token = change.FindIn(named ?? Tokens);
            byte[] value = change.ValueFor(token);
            copy.AsSpan(token.ValueOffset, token.Size).Clear();
            value.CopyTo(copy, token.ValueOffset);
            if (token.Type == PcdType.Pointer)
            {
                BinaryPrimitives.WriteUInt16LittleEndian(copy.AsSpan(token.SizeOffset), (ushort)value.Length);
            }
        }

        return Parse(copy, file.Origin);
    }

    private PcdToken[] ReadTokens()
    {
        var tokens = new PcdToken[memory.U16(Header.TokenCount)];
        ulong sizes = memory.U32(Header.SizeTable);
        for (uint index = 0; index < tokens.Length; index++)
        {
            uint entry = memory.U32(memory.U32(Header.TokenTable) + ((ulong)index * sizeof(uint)));
            tokens[index] = ReadToken(index + 1, entry, sizes) with { Name = ReadName(index) };

            // Only pointers are in the size table, each with its largest and its present size.
            sizes += tokens[index].Type == PcdType.Pointer ? 2u * sizeof(ushort) : 0;
        }

        for (ulong index = 0; index < memory.U16(Header.ExTokenCount); index++)
        {
            BoundedBytes mapping = memory.Slice(memory.U32(Header.ExMapTable) + (index * ExMap.Size), ExMap.Size, "a mapping");
            int local = mapping.U16(ExMap.LocalNumber);
            if (local == 0 || local > tokens.Length)
            {
                throw mapping.Damaged($"A dynamic-ex token stands for token {local}, and there are {tokens.Length}.");
            }

            ulong space = memory.U32(Header.GuidTable) + ((ulong)mapping.U16(ExMap.GuidIndex) * GuidSize);
            tokens[local - 1] = tokens[local - 1] with
            {
                Space = new Guid(memory.Slice(space, GuidSize, "a token space").Span),
                Number = mapping.U32(ExMap.Number),
            };
        }

        return tokens;
    }

    private PcdToken ReadToken(uint number, uint entry, ulong sizes)
    {
        int width = (int)(entry >> Entry.WidthShift) & Entry.WidthMask;
        PcdType type = width switch
        {
            0 => PcdType.Pointer,
            1 => (entry & Entry.IsBoolean) != 0 ? PcdType.Boolean : PcdType.UInt8,
            2 => PcdType.UInt16,
            4 => PcdType.UInt32,
            8 => PcdType.UInt64,
            _ => throw memory.Damaged($"Token {number} cannot be {width} bytes wide."),
        };
        int size = type == PcdType.Pointer ? memory.U16(sizes) : width;
        if ((entry & Entry.IsVpd) != 0)
        {
            return new(Space: null, number, type, size, Default: default) { Storage = PcdStorage.Vpd };
        }

        bool isHii = (entry & Entry.IsHii) != 0;
        ulong offset = entry & Entry.OffsetMask;
        offset = isHii ? memory.U32(offset + Entry.HiiDefaultOffset) : offset;
        offset = (entry & Entry.IsString) != 0 ? StringAt(memory.U32(offset)) : offset;
        if (offset < Header.Size || (type == PcdType.Pointer && sizes < Header.Size))
        {
            throw memory.Damaged($"The value of token {number} lies in the header.");
        }

        BoundedBytes room = memory.Slice(offset, (ulong)size, $"the value of token {number}");
        int used = type == PcdType.Pointer ? Math.Min(memory.U16(sizes + sizeof(ushort)), size) : size;
        return new(Space: null, number, type, size, room.Memory[..used])
        {
            Storage = isHii ? PcdStorage.Hii : PcdStorage.Database,
            ValueOffset = (int)offset,
            SizeOffset = (int)sizes + sizeof(ushort),
        };
    }

    /// <summary>The name table has two strings for each token: its space's name, and its own.</summary>
    private string? ReadName(ulong index)
    {
        uint table = memory.U32(Header.NameTable);
        return table == 0 ? null : memory.NameAt(StringAt(memory.U32(table + (((index * 2) + 1) * sizeof(uint)))));
    }

    private ulong StringAt(uint index) => (ulong)memory.U32(Header.StringTable) + index;

    /// <summary>PCD_DATABASE_INIT.</summary>
    private static class Header
    {
        public const int Version = 16, Length = 20, LengthForAllSkus = 32, UninitializedSize = 36, TokenTable = 40;
        public const int ExMapTable = 44, GuidTable = 48, StringTable = 52, SizeTable = 56, NameTable = 64;
        public const int TokenCount = 68, ExTokenCount = 70, Size = 80;
    }

    /// <summary>The bits of an entry of the local token number table.</summary>
    private static class Entry
    {
        public const uint IsHii = 0x8000_0000, IsVpd = 0x4000_0000, IsString = 0x1000_0000, IsBoolean = 0x10_0000;
        public const uint OffsetMask = 0xF_FFFF;
        public const int WidthShift = 24, WidthMask = 0xF;

        /// <summary>In the VARIABLE_HEAD that an HII entry points at.</summary>
        public const int HiiDefaultOffset = 4;
    }

    /// <summary>DYNAMICEX_MAPPING.</summary>
    private static class ExMap
    {
        public const int Number = 0, LocalNumber = 4, GuidIndex = 6, Size = 8;
    }
}

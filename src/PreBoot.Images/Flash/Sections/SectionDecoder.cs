using System.IO.Compression;
using PreBoot.Microcode;
using SharpCompress.Compressors.Filters;
using SharpCompress.Compressors.LZMA;

namespace PreBoot.Images;

/// <summary>
/// Unpacks the compressed sections of one image. Each format states its size, so the limit refuses before decoding.
/// </summary>
internal sealed class SectionDecoder
{
    /// <summary>For all sections together. OVMF unpacks to 13 MiB.</summary>
    public const int MaxUnpackedSize = 256 << 20;

    /// <summary>
    /// A section may claim this much, and that much more for each of its bytes: LZMA packs erased flash 7,000 to 1.
    /// </summary>
    private const int BaseAllowance = 16 << 20, MaxRatio = 8192;

    private const int LzmaPropertiesSize = 5, LzmaDictionaryOffset = 1, LzmaHeaderSize = 13, LzmaMinDictionary = 4096;

    /// <summary>EDK II puts the unpacked size and the decoder's need for memory before the stream.</summary>
    private const int BrotliHeaderSize = 16;

    private ulong spent;

    public BoundedBytes DecodeLzma(BoundedBytes packed, bool hasX86Filter)
    {
        byte[] properties = packed.Slice(0, LzmaPropertiesSize, "LZMA properties").Span.ToArray();
        Charge(packed, LzmaTableSize(properties[0]));
        byte[] content = Allocate(packed, packed.U64(LzmaPropertiesSize));

        // The decoder would allocate whatever dictionary is asked for, though no match reaches back beyond the start.
        uint dictionary = Math.Min(packed.U32(LzmaDictionaryOffset), (uint)content.Length);
        Dwords.Write(properties, LzmaDictionaryOffset, Math.Max(dictionary, LzmaMinDictionary));
        try
        {
            using var input = new MemoryStream(packed.Span[LzmaHeaderSize..].ToArray());
            using var stream = LzmaStream.Create(properties, input, inputSize: -1, content.Length);
            stream.ReadExactly(content);
        }
        catch (Exception exception) when (exception is not OutOfMemoryException)
        {
            // The decoder tells of bad data by exceptions of many types.
            throw packed.Damaged("Its LZMA stream cannot be decoded.");
        }

        if (hasX86Filter)
        {
            uint state = 0;
            BranchExecFilter.X86Converter(content, ip: 0, ref state);
        }

        return Unpacked(packed, content);
    }

    public BoundedBytes DecodeBrotli(BoundedBytes packed)
    {
        byte[] content = Allocate(packed, packed.U64(0));
        bool isDecoded = BrotliDecoder.TryDecompress(packed.From(BrotliHeaderSize).Span, content, out int written);
        return isDecoded && written == content.Length
            ? Unpacked(packed, content)
            : throw packed.Damaged("Its Brotli stream cannot be decoded.");
    }

    public BoundedBytes DecodeTiano(BoundedBytes packed) => DecodeEfi(packed, [EfiCompression.Tiano]);

    /// <summary>Some vendors store Tiano's variant under the standard type, and nothing but decoding tells them apart.</summary>
    public BoundedBytes DecodeEfiOrTiano(BoundedBytes packed) =>
        DecodeEfi(packed, [EfiCompression.Standard, EfiCompression.Tiano]);

    /// <summary>
    /// The first property is <c>(pb * 5 + lp) * 9 + lc</c>, and the literal coder has <c>0x300 &lt;&lt; (lc + lp)</c> states.
    /// </summary>
    private static ulong LzmaTableSize(byte property) => 0x300ul * sizeof(uint) << ((property % 9) + (property / 9 % 5));

    private static BoundedBytes Unpacked(BoundedBytes packed, byte[] content) =>
        new(content, new($"{packed.Origin} (unpacked)"), packed.Format);

    private BoundedBytes DecodeEfi(BoundedBytes packed, ReadOnlySpan<EfiCompression> variants)
    {
        const int PackedSizeOffset = 0, OriginalSizeOffset = 4, HeaderSize = 8;
        BoundedBytes stream = packed.Slice(HeaderSize, packed.U32(PackedSizeOffset), "its compressed data");
        byte[] content = Allocate(packed, packed.U32(OriginalSizeOffset));
        foreach (EfiCompression variant in variants)
        {
            if (EfiDecoder.TryDecode(stream.Memory, content, variant))
            {
                return Unpacked(packed, content);
            }
        }

        throw packed.Damaged("Its EFI-compressed stream cannot be decoded.");
    }

    private byte[] Allocate(BoundedBytes packed, ulong size)
    {
        Charge(packed, size);
        return new byte[size];
    }

    private void Charge(BoundedBytes packed, ulong size)
    {
        if (size > BaseAllowance + ((ulong)packed.Length * MaxRatio))
        {
            throw packed.Damaged($"Its {packed.Length} bytes claim to unpack to {size}.");
        }

        spent += size;
        if (spent > MaxUnpackedSize)
        {
            throw new PreBootException(FileFindings.TooLarge(packed.Origin.Source, "in compressed sections", MaxUnpackedSize));
        }
    }
}

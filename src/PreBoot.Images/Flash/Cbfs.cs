using System.Buffers.Binary;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// coreboot's file system, in the areas that its flash map (FMAP) names or, without one, anywhere in the image.
/// </summary>
internal static class Cbfs
{
    private const int HeaderSize = 24;
    private const int FileAlignment = 16;
    private const uint MicrocodeType = 0x53;
    private const int MapHeaderSize = 56, MapCountOffset = 54;
    private const int AreaSize = 42, AreaNameOffset = 8, AreaNameSize = 32;

    private static ReadOnlySpan<byte> FileMagic => "LARCHIVE"u8;

    /// <summary>Adds every microcode file to the layout. False if there is no file of any type.</summary>
    public static bool ReadAll(ReadOnlySpan<byte> image, FlashLayout layout)
    {
        bool found = false;
        for (int start = 0; image[start..].IndexOf(FileMagic) is >= 0 and int distance;)
        {
            start += distance;
            if (start % FileAlignment != 0 || !IsHeader(image[start..]))
            {
                start++;
                continue;
            }

            found = true;
            ReadOnlySpan<byte> file = image[start..];
            int dataOffset = (int)Field(file, 20);
            long length = Field(file, 8);
            bool fits = length <= file.Length - dataOffset;
            if (Field(file, 12) == MicrocodeType)
            {
                FlashArea? around = layout.Map.Where(area => area.Extent.Contains(start)).MinBy(area => area.Extent.Length);
                string name = $"{around?.Name ?? "CBFS"}/{BoundedBytes.NameIn(file[HeaderSize..dataOffset])}";
                if (fits)
                {
                    layout.AddArea(name, start + dataOffset, (int)length);
                }
                else
                {
                    layout.ReportDamage(
                        start, $"file {name}", $"It claims {length} bytes, and {file.Length - dataOffset} are left.");
                }
            }

            start += dataOffset + (fits ? (int)length : 0);
        }

        return found;
    }

    // coreboot's own code holds the magic too, but no offset of data behind it.
    private static bool IsHeader(ReadOnlySpan<byte> file) =>
        file.Length >= HeaderSize && Field(file, 20) is > HeaderSize and <= 0x10000 and uint dataOffset
            && dataOffset <= file.Length;

    private static uint Field(ReadOnlySpan<byte> header, int offset) => BinaryPrimitives.ReadUInt32BigEndian(header[offset..]);

    public static List<FlashArea> ReadMap(ReadOnlySpan<byte> image)
    {
        List<FlashArea> areas = [];
        if (image.IndexOf("__FMAP__\x01"u8) is not (>= 0 and int start) || image.Length - start < MapHeaderSize)
        {
            return areas;
        }

        ReadOnlySpan<byte> entry = image[(start + MapHeaderSize)..];
        int count = BinaryPrimitives.ReadUInt16LittleEndian(image[(start + MapCountOffset)..]);
        for (; count > 0 && entry.Length >= AreaSize; count--, entry = entry[AreaSize..])
        {
            uint offset = Dwords.Read(entry, 0), length = Dwords.Read(entry, 4);
            if ((long)offset + length <= image.Length)
            {
                areas.Add(new(BoundedBytes.NameIn(entry.Slice(AreaNameOffset, AreaNameSize)), new((int)offset, (int)length)));
            }
        }

        return areas;
    }
}

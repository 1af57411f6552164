using PreBoot.Hardware;
using PreBoot.Images;

namespace PreBoot.Firmware;

/// <summary>A firmware volume in flash. As in EDK II, the handle of a volume or a file is the address of its header.</summary>
internal sealed class MappedVolume(ulong address, FirmwareVolume volume)
{
    private readonly Lazy<FirmwareContents> contents = new(() => FirmwareContents.Read(volume.Bytes, volume.Origin.Source));

    public ulong Address => address;

    public FirmwareVolume Volume => volume;

    public static IEnumerable<MappedVolume> AllIn(FlashImage image) =>
        FirmwareVolume.FindAll(image.Bytes, "flash", [])
            .Select(each => new MappedVolume(image.AddressOf(each.Origin.Offset), each));

    /// <summary>Makes a volume of modules, with their sections unpacked so that each has an address.</summary>
    public static byte[] Build(IReadOnlyList<Peim> peims)
    {
        List<byte[]> bodies =
            [.. peims.Select(peim => peim.Sections.SelectMany(part => FfsSection.Build(part.Type, part.Data.Span)).ToArray())];
        int RoomFor(byte[] body) => (int)((long)FfsFile.HeaderSizeFor(body.Length) + body.Length).AlignUp(FfsFile.Alignment);

        byte[] bytes = new byte[((long)FirmwareVolume.HeaderSize + bodies.Sum(RoomFor)).AlignUp(PhysicalMemory.PageSize)];
        bytes.AsSpan().Fill(FlashRom.Erased);
        FirmwareVolume.WriteHeader(bytes, FirmwareVolume.FileSystem3);
        int offset = FirmwareVolume.HeaderSize;
        foreach ((Peim peim, byte[] body) in peims.Zip(bodies))
        {
            body.CopyTo(FfsFile.Write(bytes.AsSpan(offset), peim.FileName, peim.FileType, attributes: 0, body.Length));
            offset += RoomFor(body);
        }

        return bytes;
    }

    public ulong HandleOf(FfsFile file) => address + (ulong)file.Offset;

    public IReadOnlyList<FfsSection> SectionsOf(FfsFile file) =>
        contents.Value.Files.FirstOrDefault(entry => AddressOf(entry.File.Bytes) == HandleOf(file))?.Sections ?? [];

    /// <summary>Where some of the volume's bytes are; null for what was unpacked out of it.</summary>
    public ulong? AddressOf(ReadOnlyMemory<byte> part) =>
        volume.Bytes.Span.Overlaps(part.Span, out int offset) ? address + (ulong)offset : null;
}

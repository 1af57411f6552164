using System.Buffers.Binary;
using System.Numerics;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Builds a microcode firmware volume, alone or in an image with a FIT.</summary>
internal static class FlashBuilder
{
    /// <summary>EDK II steps over padding and empty slots by this much, so patches begin at multiples of it.</summary>
    public const int SlotGranularity = 1024;

    public const int MaxSize = 256 << 20;

    private const int BlockSize = FirmwareVolume.BlockSize;
    private const int MinImageSize = 64 << 10;
    private const byte Erased = 0xFF;
    private const byte Halt = 0xF4;

    /// <summary>The name of the file that ends at 4 GiB.</summary>
    private static Guid VolumeTopName => new(0x1ba0062e, 0xc779, 0x4582, 0x85, 0x66, 0x33, 0x6a, 0xe8, 0xf7, 0x8f, 0x09);

    /// <summary>
    /// One volume with one raw file, which holds the patches in their order. Each AMD patch has its own container.
    /// </summary>
    /// <param name="patches">What goes in.</param>
    /// <param name="slotSize">The room for each patch, so that it can be replaced in place; a multiple of 1 KiB.</param>
    /// <exception cref="PreBootException">A patch does not fit its slot, or all do not fit a flash chip.</exception>
    public static byte[] BuildVolume(IReadOnlyList<Patch> patches, int? slotSize = null) =>
        Wrap(LayOut(patches, slotSize, out _), out _);

    /// <summary>A volume whose microcode file is these bytes, whatever they are.</summary>
    public static byte[] BuildVolumeAround(ReadOnlySpan<byte> region) => Wrap(region, out _);

    /// <summary>A bare region: each patch at the start of its slot, and erased flash up to the next.</summary>
    /// <inheritdoc cref="BuildVolume"/>
    public static byte[] BuildRegion(IReadOnlyList<Patch> patches, int slotSize) => LayOut(patches, slotSize, out _);

    /// <summary>
    /// An image of a power of two bytes: the microcode volume, erased flash, and a volume at the top that holds the FIT, its
    /// pointer and a reset vector that halts.
    /// </summary>
    /// <inheritdoc cref="BuildVolume"/>
    public static byte[] BuildImage(IReadOnlyList<Patch> patches, int? slotSize = null)
    {
        byte[] microcode = Wrap(LayOut(patches, slotSize, out int[] offsets), out int start);
        int[] listed = [.. offsets.Where((_, index) => patches[index].Vendor == Vendor.Intel).Select(offset => start + offset)];
        if (listed.Length >= FitTable.MaxEntries)
        {
            throw new PreBootException(
                FlashFindings.TooLarge($"A FIT of {listed.Length} patches is over the limit of {FitTable.MaxEntries - 1}."));
        }

        int topSize = (((listed.Length + 1) * FitTable.EntrySize) + (BlockSize / 2)).AlignUp(BlockSize);
        byte[] image = new byte[BitOperations.RoundUpToPowerOf2((uint)Math.Max(MinImageSize, microcode.Length + topSize))];
        ulong address = FlashImage.End - (ulong)image.Length;
        image.AsSpan().Fill(Erased);
        microcode.CopyTo(image, 0);

        Span<byte> top = image.AsSpan(^topSize);
        FirmwareVolume.WriteHeader(top, FirmwareVolume.FileSystem2);
        int dataSize = topSize - FirmwareVolume.HeaderSize - FfsFile.HeaderSize;
        Span<byte> data =
            FfsFile.Write(top[FirmwareVolume.HeaderSize..], VolumeTopName, FfsFile.RawType, FfsFile.DataAlignedTo16, dataSize);
        FitTable.Build([.. listed.Select(offset => address + (ulong)offset)]).CopyTo(data);
        BinaryPrimitives.WriteUInt64LittleEndian(data[^FitTable.PointerDistance..], FlashImage.End - (ulong)data.Length);

        // hlt, and a jump back to it.
        ((ReadOnlySpan<byte>)[Halt, 0xEB, 0xFD]).CopyTo(data[^16..]);
        return image;
    }

    private static byte[] LayOut(IReadOnlyList<Patch> patches, int? slotSize, out int[] offsets)
    {
        byte[][] contents = [.. patches.Select(patch => Bundle.Build([patch]))];
        if (slotSize is { } slot && contents.MaxBy(content => content.Length) is { } largest && largest.Length > slot)
        {
            Patch patch = patches[Array.IndexOf(contents, largest)];
            throw new PreBootException(FlashFindings.SlotTooSmall(patch, slot, largest.Length.AlignUp(SlotGranularity)));
        }

        long dataSize = contents.Sum(content => (long)RoomFor(content));
        if (dataSize > MaxSize)
        {
            throw new PreBootException(FlashFindings.TooLarge(
                $"The patches need {ByteSize.Format(dataSize)}, and the limit is {ByteSize.Format(MaxSize)}."));
        }

        byte[] region = new byte[dataSize];
        region.AsSpan().Fill(Erased);
        offsets = new int[contents.Length];
        for (int index = 0, offset = 0; index < contents.Length; offset += RoomFor(contents[index++]))
        {
            offsets[index] = offset;
            contents[index].CopyTo(region, offset);
        }

        return region;

        int RoomFor(byte[] content) => slotSize ?? content.Length.AlignUp(SlotGranularity);
    }

    private static byte[] Wrap(ReadOnlySpan<byte> region, out int start)
    {
        // The header of a large file is 8 bytes longer, and a pad file in front keeps its data aligned.
        int fileHeaderSize = FfsFile.HeaderSizeFor(region.Length);
        int padSize = fileHeaderSize == FfsFile.HeaderSize ? 0 : FfsFile.HeaderSize;
        start = FirmwareVolume.HeaderSize + padSize + fileHeaderSize;
        byte[] volume = new byte[(start + region.Length).AlignUp(BlockSize)];
        volume.AsSpan().Fill(Erased);
        FirmwareVolume.WriteHeader(volume, padSize == 0 ? FirmwareVolume.FileSystem2 : FirmwareVolume.FileSystem3);
        Span<byte> files = volume.AsSpan(FirmwareVolume.HeaderSize);
        if (padSize > 0)
        {
            FfsFile.Write(files, Guid.AllBitsSet, FfsFile.PadType, attributes: 0, dataSize: 0);
        }

        FfsFile.Write(files[padSize..], FfsFile.MicrocodeName, FfsFile.RawType, FfsFile.DataAlignedTo16, region.Length);
        region.CopyTo(volume.AsSpan(start));
        return volume;
    }
}

using System.Buffers.Binary;
using System.Collections.Concurrent;
using PreBoot.Hardware;
using PreBoot.Images;

namespace PreBoot.Firmware;

/// <summary>A binary with its addresses. Boots on many host threads share it, and its relocated images.</summary>
internal sealed class PlacedBinary
{
    private readonly ConcurrentDictionary<ulong, byte[]> layouts = [];

    public PlacedBinary(Peim peim, ulong fileHandle, ulong earlyAddress)
    {
        (Peim, FileHandle, EarlyAddress) = (peim, fileHandle, earlyAddress);
        Produces = [.. FindDescriptors().Distinct().Select(PpiId.Of)];
    }

    public Peim Peim { get; }

    /// <summary>The address of its FFS file.</summary>
    public ulong FileHandle { get; }

    /// <summary>Where it runs before there is permanent memory, and for good if it cannot be relocated.</summary>
    public ulong EarlyAddress { get; }

    public bool RunsFromFlash => EarlyAddress >= CoreLayout.EarlyImagesEnd;

    public uint Size => Peim.Image.Headers.ImageSize;

    public uint EntryPoint => Peim.Image.Headers.EntryPoint;

    /// <summary>The PPIs that its data has descriptors for. Those that it builds as it runs are not among them.</summary>
    public IReadOnlyList<PpiId> Produces { get; }

    /// <summary>
    /// Whether a module runs from RAM even before memory is installed, as OVMF's do: it was compressed, or its volume put it at
    /// an address in RAM. A linker alone chooses only multiples of 64 KiB.
    /// </summary>
    public static bool BelongsInRam(Peim peim) =>
        peim.IsCompressed || (peim.Image.Headers.ImageBase is < FlashRom.End - FlashRom.MaxSize and var at && at % 0x1_0000 != 0);

    public byte[] LaidOutAt(ulong address) => layouts.GetOrAdd(address, static (at, image) => image.LayOut(at), Peim.Image);

    // An EFI_PEI_PPI_DESCRIPTOR is the PPI flag, a pointer to a GUID in the image, and a pointer into the image or NULL.
    private IEnumerable<Guid> FindDescriptors()
    {
        byte[] image = LaidOutAt(EarlyAddress);
        int word = Peim.Image.Headers.Is64Bit ? sizeof(ulong) : sizeof(uint);
        for (int offset = 0; offset <= image.Length - (3 * word); offset += sizeof(uint))
        {
            if ((WordAt(offset) & ~PpiServices.LastInList) != PpiServices.PpiFlag)
            {
                continue;
            }

            ulong guid = WordAt(offset + word) - EarlyAddress, ppi = WordAt(offset + (2 * word));
            if (guid < Size && guid + GuestMemory.GuidSize <= Size && (ppi == 0 || ppi - EarlyAddress < Size))
            {
                yield return new Guid(image.AsSpan((int)guid, GuestMemory.GuidSize));
            }
        }

        ulong WordAt(int offset) => word == sizeof(ulong)
            ? BinaryPrimitives.ReadUInt64LittleEndian(image.AsSpan(offset))
            : BinaryPrimitives.ReadUInt32LittleEndian(image.AsSpan(offset));
    }
}

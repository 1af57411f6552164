using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>
/// A flash image and loose patches, mapped below 4 GiB. It never changes, so any number of machines can share it.
/// </summary>
internal sealed class FlashMap
{
    // Without an image, this much is left erased at the top, where the reset vector and the FIT pointer would be.
    private const int EmptyBootBlock = 64 << 10;

    /// <summary>Lays the flash out.</summary>
    /// <param name="vendor">Whose loose patches go in.</param>
    /// <param name="loose">Patches from files, damaged ones included.</param>
    /// <param name="flashImage">A whole image, if there is one.</param>
    /// <param name="binaries">PEI binaries, which lie between the patches and the image.</param>
    public FlashMap(Vendor vendor, IReadOnlyList<Patch> loose, FlashImage? flashImage, BinarySet? binaries = null)
    {
        ReadOnlyMemory<byte> image = flashImage?.Bytes ?? default;
        List<Patch> own = [.. loose.Where(patch => patch.Vendor == vendor)];
        IReadOnlyList<ReadOnlyMemory<byte>> pieces = Bundle.PartsOf(own, vendor);
        long looseSize = pieces.Sum(piece => (long)piece.Length);
        long size = looseSize + (long)(FlashRom.End - (binaries?.FlashStart ?? StartOf(flashImage)));
        if (size > FlashRom.MaxSize)
        {
            throw new PreBootException(FirmwareFindings.FlashTooLarge(size));
        }

        ulong address = (FlashRom.End - (ulong)size) / PhysicalMemory.PageSize * PhysicalMemory.PageSize;
        Hob = new FlashHob(
            [.. flashImage?.Regions.Select(region => new MicrocodeRegion(region.Address, region.Length)) ?? []],
            new MicrocodeRegion(address, (int)looseSize));
        List<(ulong Address, ReadOnlyMemory<byte> Bytes)> parts = [];
        foreach (ReadOnlyMemory<byte> piece in pieces)
        {
            parts.Add((address, piece));
            address += (ulong)piece.Length;
        }

        parts.AddRange(binaries?.FlashParts ?? []);
        parts.Add((FlashRom.End - (ulong)image.Length, image));
        Rom = new FlashRom(parts.FindAll(part => !part.Bytes.IsEmpty))
        {
            Patches =
            [
                .. AddressesOf(own, parts).Zip(own),
                .. flashImage?.Microcode.WithDamaged.Where(patch => patch.Vendor == vendor)
                    .Select(patch => (flashImage.AddressOf(patch.Origin.Offset), patch)) ?? [],
            ],
        };
        Binaries = binaries;
        HasImage = !image.IsEmpty;
    }

    public FlashRom Rom { get; }

    public FlashHob Hob { get; }

    public bool HasImage { get; }

    public BinarySet? Binaries { get; }

    /// <summary>The address of the image, or of the erased block in its place.</summary>
    public static ulong StartOf(FlashImage? image) => FlashRom.End - (ulong)Math.Max(image?.Bytes.Length ?? 0, EmptyBootBlock);

    private IEnumerable<ulong> AddressesOf(List<Patch> loose, List<(ulong Address, ReadOnlyMemory<byte> Bytes)> parts) =>
        loose is [AmdPatch, ..]
            ? Hob.LooseRegion.Parse(parts[0].Bytes).Select(patch => (ulong)patch.Origin.Offset)
            : parts.Select(part => part.Address);
}

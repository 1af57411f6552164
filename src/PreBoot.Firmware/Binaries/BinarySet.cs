using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Firmware;

/// <summary>
/// The binaries of a boot, laid out in flash and early RAM. It never changes, so any number of machines share it.
/// </summary>
internal sealed class BinarySet
{
    /// <summary>Who is said to have installed the PPIs that stand in for a platform module.</summary>
    public const string MarkerOwner = "--ppi";

    public const int MaxBinaries = 256;

    // The end of the local APIC's page. Below that, an image could not run in place.
    private const ulong LowestInFlash = 0xFEE0_1000;

    private readonly List<(ulong Address, ReadOnlyMemory<byte> Bytes)> flashParts = [];
    private ulong nextInRam = CoreLayout.EarlyImages;

    public BinarySet(IReadOnlyList<Peim> peims, IEnumerable<PpiId> markers, FlashImage? image)
    {
        Check(peims);
        Bitness = peims[0].Image.Headers.Is64Bit ? 64 : 32;
        Markers = [.. markers.Distinct().Where(id => !StandIns.IsInstalledAnyway(id))];

        // Images without relocations go where they were built for, and all else below them.
        FlashStart = peims.Where(peim => !peim.Image.CanRelocate).Select(peim => peim.Image.Headers.ImageBase)
            .Where(address => address >= LowestInFlash).Append(FlashMap.StartOf(image)).Min();
        MappedVolume own = MapVolume(peims);
        Volumes = [own, .. image is null ? [] : MappedVolume.AllIn(image)];
        Binaries = [.. peims.Zip(own.Volume.Files, (peim, file) => new PlacedBinary(peim, own.HandleOf(file), Place(peim)))];
        CheckOverlaps();
        foreach (PlacedBinary binary in Binaries.Where(binary => binary.RunsFromFlash))
        {
            MapImage(binary, image);
        }

        flashParts.Sort((first, second) => first.Address.CompareTo(second.Address));
    }

    public int Bitness { get; }

    public IReadOnlyList<PlacedBinary> Binaries { get; }

    public IReadOnlyList<PpiId> Markers { get; }

    /// <summary>One that holds the binaries, and then those of the flash image.</summary>
    public IReadOnlyList<MappedVolume> Volumes { get; }

    /// <summary>The lowest address that the binaries take in flash.</summary>
    public ulong FlashStart { get; private set; }

    public IReadOnlyList<(ulong Address, ReadOnlyMemory<byte> Bytes)> FlashParts => flashParts;

    public bool Produces(PpiId id) => Binaries.Any(binary => binary.Produces.Contains(id));

    public bool ProvidesMpServices(string module) => Binaries.Any(binary =>
        binary.Peim.Name == module && (binary.Produces.Contains(Ppis.MpServices) || binary.Produces.Contains(Ppis.MpServices2)));

    /// <summary>
    /// Puts the images that run from RAM before memory is installed into their places, as SEC would unpack them.
    /// </summary>
    public void LoadEarlyImages(PhysicalMemory memory)
    {
        List<PlacedBinary> inRam = [.. Binaries.Where(binary => !binary.RunsFromFlash)];
        if (inRam.Count > 0)
        {
            ulong start = PageOf(inRam.Min(binary => binary.EarlyAddress));
            ulong end = PageAfter(inRam.Max(binary => binary.EarlyAddress + binary.Size));
            memory.AllocateAt(start, (long)(end - start), MemoryKind.BootServices, "images unpacked by SEC");
            inRam.ForEach(binary => memory.Share(binary.EarlyAddress, binary.LaidOutAt(binary.EarlyAddress)));
        }
    }

    private static ulong PageOf(ulong address) => address / PhysicalMemory.PageSize * PhysicalMemory.PageSize;

    private static ulong PageAfter(ulong end) => PageOf(end + PhysicalMemory.PageSize - 1);

    private static void Check(IReadOnlyList<Peim> peims)
    {
        if (peims.Count > MaxBinaries)
        {
            throw new PreBootException(BinaryFindings.CannotPlace(peims[MaxBinaries], $"A boot takes {MaxBinaries} binaries."));
        }

        if (peims.FirstOrDefault(peim => peim.Image.Headers.Is64Bit != peims[0].Image.Headers.Is64Bit) is { } other)
        {
            throw new PreBootException(BinaryFindings.MixedArchitectures(peims[0], other));
        }

        if (peims.GroupBy(peim => peim.FileName).FirstOrDefault(copies => copies.Count() > 1) is { } twice)
        {
            throw new PreBootException(BinaryFindings.GivenTwice(twice.First(), twice.Last()));
        }
    }

    private MappedVolume MapVolume(IReadOnlyList<Peim> peims)
    {
        byte[] bytes = MappedVolume.Build(peims);
        FlashStart = PageOf(FlashStart - (ulong)bytes.Length);
        if (FlashStart < LowestInFlash)
        {
            throw new PreBootException(BinaryFindings.CannotPlace(peims[0], BinaryFindings.FlashIsFull));
        }

        flashParts.Add((FlashStart, bytes));
        return new MappedVolume(FlashStart, FirmwareVolume.FindAll(bytes, "the volume of the binaries", [])[0]);
    }

    private ulong Place(Peim peim)
    {
        PeHeaders headers = peim.Image.Headers;
        ulong address = headers.ImageBase;
        if (peim.Image.CanRelocate && PlacedBinary.BelongsInRam(peim))
        {
            address = nextInRam;
            nextInRam = PageAfter(address + headers.ImageSize);
        }
        else if (peim.Image.CanRelocate)
        {
            address = FlashStart = PageOf(FlashStart - headers.ImageSize);
        }

        bool FitsIn(ulong start, ulong end) => address >= start && address < end && headers.ImageSize <= end - address;

        if (FitsIn(LowestInFlash, FlashRom.End) || FitsIn(CoreLayout.EarlyImages, CoreLayout.EarlyImagesEnd))
        {
            return address;
        }

        throw new PreBootException(BinaryFindings.CannotPlace(
            peim, peim.Image.CanRelocate ? BinaryFindings.FlashIsFull : BinaryFindings.IsFixedAt(address)));
    }

    private void CheckOverlaps()
    {
        List<PlacedBinary> ascending = [.. Binaries.OrderBy(binary => binary.EarlyAddress)];
        foreach ((PlacedBinary lower, PlacedBinary upper) in ascending.Zip(ascending.Skip(1)))
        {
            // A TE image's first bytes were stripped, and may lie over the end of its neighbour.
            if (lower.EarlyAddress + lower.Size > upper.EarlyAddress + (ulong)upper.Peim.Image.Headers.Shift)
            {
                throw new PreBootException(BinaryFindings.CannotPlace(
                    upper.Peim, $"At {Hex.Number(upper.EarlyAddress)} it would overlap {lower.Peim.Name}."));
            }
        }
    }

    private void MapImage(PlacedBinary binary, FlashImage? image)
    {
        int shift = Math.Max(binary.Peim.Image.Headers.Shift, 0);
        ulong address = binary.EarlyAddress + (ulong)shift, imageStart = FlashRom.End - (ulong)(image?.Bytes.Length ?? 0);
        ReadOnlyMemory<byte> bytes = binary.LaidOutAt(binary.EarlyAddress).AsMemory(shift);
        if (address + (ulong)bytes.Length <= imageStart)
        {
            flashParts.Add((address, bytes));
        }
        else if (address < imageStart
            || !image!.Bytes.Span[(int)(address - imageStart)..].StartsWith(binary.Peim.Image.Bytes.Span))
        {
            throw new PreBootException(BinaryFindings.CannotPlace(
                binary.Peim, $"It has no relocations, and the flash image holds something else at {Hex.Number(address)}."));
        }
    }
}

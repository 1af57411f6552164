namespace PreBoot.Images;

/// <summary>
/// One way for the chipset to map an image. With top swap it exchanges the two blocks at the top, so that a machine boots from
/// the second while the first is rewritten (the PCH datasheets, "Top Swap"). Each block then has its own FIT pointer.
/// </summary>
/// <param name="ImageLength">How much flash is mapped below 4 GiB.</param>
/// <param name="SwapSize">The size of the exchanged blocks; 0 for the usual mapping.</param>
internal readonly record struct BootBlock(int ImageLength, int SwapSize = 0)
{
    private const int MinSwapSize = 64 << 10, MaxSwapSize = 16 << 20;

    /// <summary>The offset in the file of the FIT pointer that the processor would read.</summary>
    public int PointerOffset => ImageLength - SwapSize - FitTable.PointerDistance;

    /// <summary>The swapped mappings that an image is large enough for, from the smallest block up.</summary>
    public static IEnumerable<BootBlock> SwapsOf(int imageLength)
    {
        for (int size = MinSwapSize; size <= Math.Min(MaxSwapSize, imageLength / 2); size *= 2)
        {
            yield return new(imageLength, size);
        }
    }

    public ulong AddressOf(long offset) => Swap(FlashImage.End - (ulong)ImageLength + (ulong)offset);

    /// <summary>The offset in the file of an address, or null if the image is not mapped there.</summary>
    public int? OffsetOf(ulong address)
    {
        ulong start = FlashImage.End - (ulong)ImageLength;
        return address >= start && address < FlashImage.End ? (int)(Swap(address) - start) : null;
    }

    // The chipset inverts one address line, within the top two blocks only.
    private ulong Swap(ulong address) => address >= FlashImage.End - (2ul * (uint)SwapSize) ? address ^ (uint)SwapSize : address;
}

using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Intel's table at the start of a whole flash chip, which divides it among the BIOS, the ME and others.</summary>
internal static class FlashDescriptor
{
    private const int Size = 4096;
    private const int SignatureOffset = 0x10;
    private const uint Signature = 0x0FF0A55A;
    private const int RegionBaseOffset = 0x16;
    private const int BiosRegion = 1;

    public static bool Recognizes(ReadOnlySpan<byte> file) =>
        file.Length >= Size && Dwords.Read(file, SignatureOffset) == Signature;

    /// <summary>The offset at which the BIOS region ends. The chipset maps that, not the end of the chip, to 4 GiB.</summary>
    public static int? FindBiosEnd(ReadOnlySpan<byte> file, FlashLayout layout)
    {
        if (!Recognizes(file))
        {
            return null;
        }

        int entry = (file[RegionBaseOffset] * 16) + (BiosRegion * 4);
        uint region = Dwords.Read(file, entry);
        int start = (int)(region & 0x7FFF) * Size, end = (int)(((region >> 16) & 0x7FFF) + 1) * Size;
        if (start < end && end <= file.Length)
        {
            return end;
        }

        layout.ReportDamage(entry, "flash descriptor", start >= end
            ? "It has no BIOS region."
            : $"Its BIOS region ends at {Hex.Number(end)}, and the file at {Hex.Number(file.Length)}.");
        return null;
    }
}

using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>A raw image in place of QEMU's BIOS. It ends at 4 GiB, and its last 128 KiB also appear below 1 MiB.</summary>
internal sealed class FirmwareGuest : UnknownGuest
{
    /// <summary>Anything larger would cover the APIC.</summary>
    public const int MaxSize = 16 << 20;

    private const int Granularity = 64 << 10;
    private const int AliasSize = 128 << 10;
    private const ulong Top = 1ul << 32;
    private const ulong AliasTop = 1ul << 20;

    private readonly ReadOnlyMemory<byte> image;
    private readonly ulong? copyAddress;
    private readonly int bitness;

    /// <param name="source">The name that findings give it.</param>
    /// <param name="image">The content of the flash.</param>
    /// <param name="copyAddress">Where its first byte is when it runs from a copy of itself; null if it runs in place.</param>
    /// <param name="bitness">The mode of most of its code.</param>
    /// <exception cref="PreBootException">It is empty or too large.</exception>
    public FirmwareGuest(string source, ReadOnlyMemory<byte> image, ulong? copyAddress, int bitness)
        : base(source)
    {
        if (image.IsEmpty || image.Length > MaxSize)
        {
            throw new PreBootException(QemuFindings.BadFirmwareSize(source, image.Length));
        }

        (this.image, this.copyAddress, this.bitness) = (image, copyAddress, bitness);
    }

    public override GuestKind Kind => GuestKind.Firmware;

    public override IEnumerable<string> Arguments(GuestInputs inputs, Func<ReadOnlyMemory<byte>, string> share)
    {
        // QEMU takes whole blocks only. Erased flash goes in front, so that the reset vector stays where it is.
        byte[] flash = new byte[(image.Length + Granularity - 1) / Granularity * Granularity];
        flash.AsSpan().Fill(0xFF);
        image.Span.CopyTo(flash.AsSpan(flash.Length - image.Length));
        return ["-bios", share(flash)];
    }

    protected override IReadOnlyList<CodeRegion> ReadCode()
    {
        ReadOnlyMemory<byte> alias = image[Math.Max(0, image.Length - AliasSize)..];
        return
        [
            new(Top - (ulong)image.Length, image, bitness),
            new(AliasTop - (ulong)alias.Length, alias, bitness),
            .. copyAddress is { } address ? (CodeRegion[])[new(address, image, bitness)] : [],
        ];
    }
}

using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>A raw image in place of QEMU's BIOS. It ends at 4 GiB, and its last 128 KiB also appear below 1 MiB.</summary>
internal sealed class FirmwareGuest : UnknownGuest
{
    /// <summary>Anything larger would cover the APIC.</summary>
    public const int MaxSize = 16 << 20;

    /// <summary>QEMU takes whole blocks only.</summary>
    public const int Granularity = 64 << 10;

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

    /// <summary>The content of a flash that is erased between what lies at its two ends.</summary>
    public static byte[] LayOut(int size, ReadOnlySpan<byte> bottom, ReadOnlySpan<byte> top)
    {
        byte[] flash = new byte[size];
        flash.AsSpan().Fill(0xFF);
        bottom.CopyTo(flash);
        top.CopyTo(flash.AsSpan(size - top.Length));
        return flash;
    }

    public override LoadedModule FindFixedCode(SiteSearch search) => Sweep(ReadCode(), GuestStage.Firmware, search);

    public override IEnumerable<string> Arguments(GuestInputs inputs, ScratchFiles files) =>
        ["-bios", files.Share(LayOut(image.Length.AlignUp(Granularity), bottom: [], image.Span))];

    private IReadOnlyList<CodeRegion> ReadCode()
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

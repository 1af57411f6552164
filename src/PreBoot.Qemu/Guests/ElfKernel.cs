using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <summary>An x86 ELF executable, as the code and data that it loads.</summary>
internal sealed class ElfKernel
{
    private const ushort I386 = 3;
    private const ushort Amd64 = 62;

    /// <summary>Kernels have a handful. Without a limit, a small file could name its bytes thousands of times.</summary>
    private const int MaxSegments = 32;

    private readonly ElfSegment[] segments;

    /// <exception cref="PreBootException">It is damaged, or no x86 executable.</exception>
    public ElfKernel(ReadOnlyMemory<byte> image, string source)
    {
        var elf = new ElfImage(image, source);
        segments = [.. elf.Segments.Where(segment => segment is { IsLoaded: true, Content.Length: > 0 })];
        string? defect = (elf.Machine, segments.Length) switch
        {
            (not (I386 or Amd64), _) => $"It is for ELF machine {elf.Machine}, which is not x86.",
            (_, 0) => "It loads nothing, like an object. export --format boot-elf makes an image that boots.",
            (_, > MaxSegments) => $"It has {segments.Length} segments, and the limit is {MaxSegments}.",
            _ => null,
        };
        Image = defect is null ? image : throw new PreBootException(QemuFindings.UnusableKernel(source, defect));
        Bitness = elf.Machine == Amd64 ? 64 : 32;
    }

    /// <summary>The whole file.</summary>
    public ReadOnlyMemory<byte> Image { get; }

    public int Bitness { get; }

    public bool Contains(ReadOnlySpan<byte> text) => Image.Span.IndexOf(text) >= 0;

    /// <summary>For code that may run before paging is on, or after.</summary>
    public IReadOnlyList<CodeRegion> AtBothAddresses() =>
    [
        .. segments.Select(segment => RegionOf(segment, segment.VirtualAddress))
            .Union(segments.Select(segment => RegionOf(segment, segment.PhysicalAddress))),
    ];

    private CodeRegion RegionOf(ElfSegment segment, ulong address) =>
        new(address, segment.Content.Memory, Bitness, segment.IsExecutable);
}

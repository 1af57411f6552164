using Iced.Intel;

namespace PreBoot.Qemu;

/// <summary>Part of a guest's image, at the linear address where the guest uses it.</summary>
/// <param name="Address">The address of the first byte.</param>
/// <param name="Bytes">The content.</param>
/// <param name="Bitness">The processor mode that it runs in: 16, 32 or 64.</param>
/// <param name="IsExecutable">False for data, which matters only for the function pointers in it.</param>
internal sealed record CodeRegion(ulong Address, ReadOnlyMemory<byte> Bytes, int Bitness, bool IsExecutable = true)
{
    public bool Contains(ulong address) => address - Address < (ulong)Bytes.Length;

    /// <summary>The offset of each occurrence of a pattern.</summary>
    public IEnumerable<int> OffsetsOf(byte[] pattern)
    {
        for (int start = 0; Bytes.Span[start..].IndexOf(pattern) is >= 0 and int found; start += found + 1)
        {
            yield return start + found;
        }
    }
}

/// <summary>Decodes a region's instructions in any order.</summary>
internal sealed class RegionDecoder : CodeReader
{
    private readonly Decoder decoder;
    private int position;

    public RegionDecoder(CodeRegion region)
    {
        Region = region;
        decoder = Decoder.Create(region.Bitness, this);
    }

    public CodeRegion Region { get; }

    public Instruction At(ulong address)
    {
        position = (int)(address - Region.Address);
        decoder.IP = address;
        return decoder.Decode();
    }

    public override int ReadByte() => position < Region.Bytes.Length ? Region.Bytes.Span[position++] : -1;
}

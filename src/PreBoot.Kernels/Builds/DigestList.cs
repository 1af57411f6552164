using PreBoot.Microcode;

namespace PreBoot.Kernels;

/// <summary>
/// AMD's old signatures can be forged, so kernels load an old-style Zen patch only if its SHA-256 is on a built-in list.
/// </summary>
/// <param name="digests">By revision, in lower-case hexadecimal.</param>
internal sealed class DigestList(IReadOnlyDictionary<uint, string> digests)
{
    private const int DigestSize = 32;
    private const int RowSize = sizeof(uint) + DigestSize;

    /// <summary>No run of other data in a kernel has been seen to look like this many rows.</summary>
    private const int FewestRows = 8;

    private static readonly Lazy<(uint Revision, string Digest, string ListedBy)[]> Rows = new(ReadRows);

    public static DigestList Empty { get; } = new(new Dictionary<uint, string>());

    /// <summary>Every digest that either kernel is known to list.</summary>
    public static DigestList Released => field ??= Of(KernelKind.Linux, Traits.ChecksDigests | Traits.ListsTsaPatches);

    public IReadOnlyDictionary<uint, string> Digests => digests;

    /// <summary>The list of a kernel whose own cannot be read.</summary>
    public static DigestList Of(KernelKind kind, Traits traits) => !traits.HasFlag(Traits.ChecksDigests)
        ? Empty
        : new(Rows.Value
            .Where(row => row.ListedBy != "linux" || kind == KernelKind.Linux)
            .Where(row => row.ListedBy != "tsa" || traits.HasFlag(Traits.ListsTsaPatches))
            .ToDictionary(row => row.Revision, row => row.Digest));

    /// <summary>
    /// Finds the list in a stripped kernel: the longest run of aligned rows of a Zen revision and a digest, in ascending order.
    /// </summary>
    public static DigestList? FindIn(ReadOnlySpan<byte> kernel)
    {
        (int Offset, int Count) best = default;
        for (int offset = 0; offset + RowSize <= kernel.Length; offset += sizeof(uint))
        {
            int count = CountRows(kernel[offset..]);
            if (count >= FewestRows)
            {
                best = count > best.Count ? (offset, count) : best;
                offset += (count * RowSize) - sizeof(uint);
            }
        }

        Dictionary<uint, string> found = [];
        for (int index = 0; index < best.Count; index++)
        {
            ReadOnlySpan<byte> row = kernel.Slice(best.Offset + (index * RowSize), RowSize);
            found[Dwords.Read(row, 0)] = Convert.ToHexStringLower(row[sizeof(uint)..]);
        }

        return found.Count > 0 ? new(found) : null;
    }

    public bool Lists(Patch patch) => patch is AmdPatch && digests.GetValueOrDefault(patch.Revision) == patch.Sha256;

    /// <summary>Whether a patch claims to be a listed one, and is not.</summary>
    public bool Contradicts(Patch patch) =>
        patch is AmdPatch { IsSynthetic: false } && digests.ContainsKey(patch.Revision) && !Lists(patch);

    private static int CountRows(ReadOnlySpan<byte> bytes)
    {
        int count = 0;
        for (uint last = 0; bytes.Length >= RowSize && IsZen(Dwords.Read(bytes, 0)); bytes = bytes[RowSize..], count++)
        {
            // Tables of small numbers are full of zeros, and a digest is not.
            if (Dwords.Read(bytes, 0) <= last || bytes[sizeof(uint)..RowSize].Count((byte)0) > DigestSize / 4)
            {
                break;
            }

            last = Dwords.Read(bytes, 0);
        }

        return count;

        // The top byte is the extended family: 17h, 19h or 1Ah.
        static bool IsZen(uint revision) => revision >> 24 is 0x08 or 0x0a or 0x0b;
    }

    private static (uint, string, string)[] ReadRows()
    {
        using var reader = new StreamReader(typeof(DigestList).Assembly.GetManifestResourceStream("amd-digests.tsv")!);
        return
        [
            .. from line in reader.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
               where !line.StartsWith('#')
               let fields = line.Split('\t')
               select (Hex.ParseDword(fields[0])!.Value, fields[1], fields[2]),
        ];
    }
}

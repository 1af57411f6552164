using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>The header of one member of a newc archive.</summary>
/// <param name="Name">As stored, so perhaps with <c>./</c> in front, or <c>TRAILER!!!</c>.</param>
/// <param name="Mode">The file type and permissions.</param>
/// <param name="Size">Of its content.</param>
/// <param name="Checksum">The sum of the content's bytes, in the variant of the format that has one.</param>
internal readonly record struct CpioEntry(string Name, uint Mode, uint Size, uint? Checksum)
{
    public const uint RegularType = 0x8000;
    public const uint FolderType = 0x4000;

    public bool IsRegularFile => (Mode & 0xF000) == RegularType;

    public bool IsTrailer => Name == CpioArchive.TrailerName;
}

/// <summary>The newc format, as Linux's Documentation/driver-api/early-userspace/buffer-format.rst gives it.</summary>
internal static class CpioArchive
{
    public const string TrailerName = "TRAILER!!!";
    public const int HeaderSize = 110, MagicSize = 6;

    private const int FieldSize = 8, FieldCount = 13, LongestName = 4096;
    private const int ModeField = 1, FileSizeField = 6, NameSizeField = 11, ChecksumField = 12;

    private static ReadOnlySpan<byte> MagicWithChecksum => "070702"u8;

    public static bool StartsWithMagic(ReadOnlySpan<byte> bytes) =>
        bytes.StartsWith("070701"u8) || bytes.StartsWith(MagicWithChecksum);

    /// <summary>Reads a header and its name, and leaves the input at the content.</summary>
    /// <exception cref="PreBootException">It is damaged or cut short.</exception>
    public static CpioEntry ReadHeader(ByteReader input, PatchOrigin origin)
    {
        ReadOnlySpan<byte> header = input.Peek(HeaderSize).Span;
        if (header.Length < HeaderSize)
        {
            throw CutShort(origin);
        }

        Span<uint> fields = stackalloc uint[FieldCount];
        if (!TryReadFields(header, fields))
        {
            throw Damaged(origin, "A field of this header is not hexadecimal.");
        }

        uint? checksum = header.StartsWith(MagicWithChecksum) ? fields[ChecksumField] : null;
        input.Skip(HeaderSize);
        string name = BoundedBytes.NameIn(input.Peek((int)Math.Min(fields[NameSizeField], LongestName)).Span);
        return input.Skip((HeaderSize + (long)fields[NameSizeField]).AlignUp(4) - HeaderSize)
            ? new(name, fields[ModeField], fields[FileSizeField], checksum)
            : throw CutShort(origin);
    }

    public static uint Sum(ReadOnlySpan<byte> content)
    {
        uint sum = 0;
        foreach (byte value in content)
        {
            sum += value;
        }

        return sum;
    }

    public static PreBootException CutShort(PatchOrigin member) =>
        Damaged(member, "The member that begins here runs past the end.");

    private static PreBootException Damaged(PatchOrigin origin, string cause) =>
        new(ImageFindings.Damaged(origin, "cpio archive", cause));

    private static bool TryReadFields(ReadOnlySpan<byte> header, Span<uint> fields)
    {
        Span<char> digits = stackalloc char[FieldSize];
        for (int index = 0; index < fields.Length; index++)
        {
            Encoding.Latin1.GetChars(header.Slice(MagicSize + (index * FieldSize), FieldSize), digits);
            if (Hex.ParseDigits(digits) is not { } value)
            {
                return false;
            }

            fields[index] = (uint)value;
        }

        return true;
    }
}

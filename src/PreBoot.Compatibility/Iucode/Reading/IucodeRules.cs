using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>
/// What <c>iucode_tool</c> asks of a patch besides its checksums, and its words for each defect. The rules are not a processor's:
/// they ignore the loader revision, and have opinions on sizes and dates. Each takes the bytes from a patch to the input's end.
/// </summary>
internal static class IucodeRules
{
    /// <summary>No patch is looked for in fewer bytes than this.</summary>
    public const int MinSize = 1024;

    public const string InvalidData = "invalid microcode data";
    public const string UnknownFormat = "unknown microcode format";

    /// <summary>Whether <see cref="FindDefect"/> could find none, judged without computing a checksum.</summary>
    public static bool IsPlausible(ReadOnlySpan<byte> rest) =>
        rest.Length >= MinSize && HasSoundSizes(rest) && new IntelHeader(rest).Date.Packed != 0
        && new IntelLayout(rest).HasSoundTableSize;

    /// <summary>What <c>--strict-checks</c> adds.</summary>
    public static bool IsConventional(IntelHeader header) =>
        header.TotalSize % MinSize == 0 && header.Revision != 0
        && header.Date.Numbers is ( >= 1995, >= 1 and <= 12, >= 1 and <= 31);

    /// <summary>The first thing that is wrong with the patch, or null.</summary>
    public static string? FindDefect(ReadOnlySpan<byte> rest, bool isStrict)
    {
        var header = new IntelHeader(rest);
        if (rest.Length >= MinSize && header.Version != 1)
        {
            return UnknownFormat;
        }

        if (rest.Length < MinSize || !HasSoundSizes(rest) || (isStrict && header.TotalSize % MinSize != 0))
        {
            return InvalidData;
        }

        if (new IntelLayout(rest).FindDefects() is [var first, ..])
        {
            return WordsFor(first.Kind);
        }

        return header.Date.Packed == 0 || (isStrict && !IsConventional(header)) ? InvalidData : null;
    }

    private static bool HasSoundSizes(ReadOnlySpan<byte> rest) =>
        new IntelHeader(rest) is { SizeDefect: null, DataSize: >= IntelHeader.Size } header && header.TotalSize <= rest.Length;

    private static string WordsFor(IntelDefectKind kind) => kind switch
    {
        IntelDefectKind.DataChecksum => "incorrect microcode checksum",
        IntelDefectKind.TableSize => "bad extended signature table",
        IntelDefectKind.TableChecksum => "incorrect extended signature table checksum",
        _ => "incorrect extended signature checksum",
    };
}

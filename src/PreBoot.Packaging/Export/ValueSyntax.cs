using System.Globalization;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>How users write what an export takes. Each returns null for a text that is no such thing.</summary>
internal static class ValueSyntax
{
    public static ExportFormat? ParseFormat(string text) =>
        Enum.GetValues<ExportFormat>().Cast<ExportFormat?>().FirstOrDefault(format => Is(text, format!.Value.Key));

    public static Vendor? ParseVendor(string text) =>
        Is(text, Vendor.Intel.Key) ? Vendor.Intel : Is(text, Vendor.Amd.Key) ? Vendor.Amd : null;

    /// <summary><c>0x506e3</c>, <c>506E3</c>, or family, model and stepping as in <c>06-5e-03</c>.</summary>
    public static CpuSignature? ParseSignature(string text) =>
        ParseHex(text) is { } value ? new(value) : CpuSignature.ParseFamilyModelStepping(text);

    /// <summary>A signature, and perhaps a colon and a revision.</summary>
    public static Exclusion? ParseExclusion(string text) => text.Split(':') switch
    {
        [var whose] when ParseSignature(whose) is { } signature => new(signature),
        [var whose, var which] when (ParseSignature(whose), ParseHex(which)) is ({ } signature, { } revision) =>
            new(signature, revision),
        _ => null,
    };

    public static Consumer? ParseConsumer(string text) =>
        Enum.GetValues<Consumer>().Cast<Consumer?>().FirstOrDefault(consumer => Is(text, $"{consumer}"));

    /// <summary>The format that an output's name shows. <c>.o</c> and <c>.elf</c> could each be several.</summary>
    public static ExportFormat? InferFormat(string output)
    {
        if (Path.EndsInDirectorySeparator(output) || (!OutputFile.IsStandardOutput(output) && IsFolder(output)))
        {
            return ExportFormat.Dir;
        }

        return Path.GetExtension(output).ToUpperInvariant() switch
        {
            ".CPIO" or ".IMG" or ".INITRD" => ExportFormat.Cpio,
            ".BIN" => ExportFormat.Bin,
            ".DAT" => ExportFormat.Dat,
            ".FV" => ExportFormat.Fv,
            ".ROM" or ".FD" => ExportFormat.Flash,
            _ => null,
        };
    }

    /// <summary>Hexadecimal with or without <c>0x</c>, as signatures and revisions always are.</summary>
    public static uint? ParseHex(string text) => Hex.ParseDword(text);

    public static int? ParsePlatformId(string text) => text is [>= '0' and <= '7' and char digit] ? digit - '0' : null;

    public static DateOnly? ParseDate(string text) =>
        DateOnly.TryParseExact(text, ["yyyy-M-d", "yyyyMMdd"], CultureInfo.InvariantCulture, default, out DateOnly date)
            ? date
            : null;

    /// <summary>Bytes, in decimal or after <c>0x</c>, or <c>K</c> or <c>M</c> of them; a whole number of KiB.</summary>
    public static int? ParseSlotSize(string text)
    {
        string digits = Hex.HasPrefix(text) ? text : text.TrimEnd([.. "KkMmiBb"]);
        long unit =
            text[digits.Length..].ToUpperInvariant() switch { "" => 1, "K" or "KIB" => 1 << 10, "M" or "MIB" => 1 << 20, _ => 0 };
        long? count = Hex.ParseOrDecimal(digits) is <= uint.MaxValue and ulong number ? (long)number : null;
        return count * unit is > 0 and <= FlashBuilder.MaxSize and long size && size % FlashBuilder.SlotGranularity == 0
            ? (int)size
            : null;
    }

    private static bool IsFolder(string path) => FileStatus.Of(path).Kind == FileKind.Folder;

    private static bool Is(string text, string key) => text.Equals(key, StringComparison.OrdinalIgnoreCase);
}

using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>An archive that microcode is shipped in, and that PreBoot does not open.</summary>
/// <param name="Name">What it is, with its article.</param>
/// <param name="Magic">Its first bytes.</param>
/// <param name="Unpack">The command that unpacks it, with FILE for the file.</param>
internal sealed record PackageFormat(string Name, byte[] Magic, string Unpack)
{
    private static readonly PackageFormat[] Known =
    [
        new("a zip archive", [.. "PK\x03\x04"u8], "unzip FILE -d unpacked"),
        new("a Debian package", [.. "!<arch>\ndebian-binary"u8], "dpkg-deb -x FILE unpacked"),
        new("an RPM package", [0xED, 0xAB, 0xEE, 0xDB], "rpm2cpio FILE | cpio -idD unpacked"),
        new("a 7z archive", [(byte)'7', (byte)'z', 0xBC, 0xAF, 0x27, 0x1C], "7z x FILE -ounpacked"),
        new("a cabinet archive", [.. "MSCF\0\0\0\0"u8], "cabextract FILE -d unpacked"),
    ];

    public static PackageFormat? Identify(ReadOnlyMemory<byte> bytes) =>
        Array.Find(Known, format => bytes.Span.StartsWith(format.Magic));

    /// <summary>The format that a reading gives this name; null for any other.</summary>
    public static PackageFormat? Named(string name) => Array.Find(Known, format => format.Name == name);

    public Finding Refuse(string source) =>
        new(FindingCode.UnsupportedPackage, Severity.Error, $"{Name} is not read",
            "It may well hold microcode, but the only archives that PreBoot opens are tar and cpio.",
            $"Unpack it, and name the folder: {Unpack.Replace("FILE", PlainText.ShellWord(source), StringComparison.Ordinal)}")
        { Location = new(source) };

    /// <summary>For one that stores some patches uncompressed, where a search finds them.</summary>
    public Finding OnlySearched(string source) => Refuse(source) with
    {
        Severity = Severity.Warning,
        Summary = $"{Name} is only searched",
        Cause = "Patches that it compresses are not seen, and the others are taken whichever folder they are in.",
    };
}

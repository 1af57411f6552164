using System.Security.Cryptography;
using System.Text;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>A PEI module (PEIM) as a build made it: its code, what it waits for, and the other sections of its file.</summary>
internal sealed record Peim
{
    /// <summary>A server's firmware has a few hundred, with its copies for recovery.</summary>
    private const int MaxInImage = 2048;

    private Peim(Guid fileName, byte fileType, IReadOnlyList<FfsSection> sections, string source)
    {
        FfsSection code = sections.FirstOrDefault(section => section.Type is FfsSectionType.Pe32 or FfsSectionType.Te)
            ?? throw new PreBootException(ModuleFindings.NoCode(source, fileName));
        Image = PeImage.Parse(code.Data, code.Origin);
        Name = FfsSection.NameIn(sections) ?? Image.ModuleName ?? KnownGuids.Describe(fileName);
        IsCompressed = code.IsCompressed;
        FileName = fileName;
        FileType = fileType;
        Sections = sections;
        Source = source;
        if (First(FfsSectionType.PeiDepex) is { } depex)
        {
            Depex = DependencyExpression.Parse(new(depex.Data, depex.Origin, Format: ""));
        }

        if (First(FfsSectionType.Raw) is { } raw && PcdDatabase.Recognizes(raw.Data.Span))
        {
            Pcds = PcdDatabase.Parse(raw.Data, raw.Origin);
        }
    }

    public string Name { get; }

    /// <summary>The GUID of its file.</summary>
    public Guid FileName { get; }

    public byte FileType { get; }

    /// <summary>The file that it was read from.</summary>
    public string Source { get; }

    public PeImage Image { get; }

    public DependencyExpression Depex { get; } = DependencyExpression.True;

    /// <summary>False for a bare image with no <c>.depex</c> file, of which nobody knows what it needs.</summary>
    public bool IsDepexKnown { get; private init; } = true;

    /// <summary>
    /// Its place in its volume's a priori file, from 0. The PEI core runs those first, and ignores their depex.
    /// </summary>
    public int? AprioriIndex { get; private init; }

    public bool IsApriori => AprioriIndex is not null;

    /// <summary>Whether its code is compressed in its image, so that it can never run from flash.</summary>
    public bool IsCompressed { get; }

    /// <summary>False for a bare image whose GUID nothing tells. <see cref="FileName"/> is then made from its name.</summary>
    public bool IsFileNameKnown { get; private init; } = true;

    /// <summary>Those that hold no others, unpacked and in order.</summary>
    public IReadOnlyList<FfsSection> Sections { get; private init; }

    /// <summary>The PCD database, which only the PCD module has.</summary>
    public PcdDatabase? Pcds { get; private init; }

    public SymbolTable Symbols { get; init; } = SymbolTable.Empty;

    /// <summary>The dynamic PCDs that it uses, if the sources that the build generated for it were found.</summary>
    public IReadOnlyList<KeyValuePair<PcdId, string>> PcdNames { get; init; } = [];

    /// <summary>Warnings about the files around it.</summary>
    public IReadOnlyList<Finding> Findings { get; init; } = [];

    /// <inheritdoc cref="ModuleFinder.Find"/>
    public static Peim Find(string argument) => new ModuleFinder().Find(argument);

    /// <summary>Finds several, and unpacks each image once.</summary>
    public static IReadOnlyList<Peim> FindAll(IEnumerable<string> arguments) => [.. arguments.Select(new ModuleFinder().Find)];

    /// <summary>Reads a PE or TE image, or an FFS file.</summary>
    /// <exception cref="PreBootException">It is none of them, or damaged.</exception>
    public static Peim Parse(ReadOnlyMemory<byte> bytes, string source)
    {
        if (FfsFile.ReadAlone(bytes, source) is not { } file)
        {
            return IsImage(bytes.Span)
                ? OfImage(bytes, source, [])
                : throw new PreBootException(ModuleFindings.NotAModule(source));
        }

        if (!file.IsPeim)
        {
            throw new PreBootException(ModuleFindings.NotAPeim(source, file.Name.ToString(), file.Type));
        }

        List<Finding> findings = [];
        file.CheckData(findings);
        IReadOnlyList<FfsSection> sections = new SectionReader(findings).Read(file);
        return findings.Count == 0 ? new(file.Name, file.Type, sections, source) : throw Unreadable(findings);
    }

    public static bool IsImage(ReadOnlySpan<byte> bytes) => bytes.StartsWith("MZ"u8) || PeHeaders.RecognizesTe(bytes);

    /// <summary>Puts an image and the other sections together, as the build would.</summary>
    /// <exception cref="PreBootException">One of them is damaged.</exception>
    public static Peim OfImage(ReadOnlyMemory<byte> image, string source, IReadOnlyList<FfsSection> others, Guid? guid = null)
    {
        string name = Path.GetFileNameWithoutExtension(source);
        FfsSection[] sections =
        [
            .. others,
            new(PeHeaders.RecognizesTe(image.Span) ? FfsSectionType.Te : FfsSectionType.Pe32, image, new(source)),
            new(FfsSectionType.UserInterface, Encoding.Unicode.GetBytes(name + '\0'), new(source)),
        ];

        // A module may look for its own file by the GUID that was compiled into it, as PcdPeim does.
        guid ??= KnownGuids.TryParse(name, out Guid known) && image.Span.IndexOf(known.ToByteArray()) >= 0 ? known : null;
        Guid fileName = guid ?? new Guid(SHA256.HashData(Encoding.UTF8.GetBytes(name)).AsSpan(0, 16));
        return new(fileName, FfsFile.PeimType, sections, source)
        {
            IsFileNameKnown = guid is not null,
            IsDepexKnown = others.Any(section => section.Type == FfsSectionType.PeiDepex),
        };
    }

    /// <exception cref="PreBootException">The file is damaged, or has no code.</exception>
    public static Peim Of(FileEntry entry, string source)
    {
        if (entry.Findings.Count > 0)
        {
            throw Unreadable(entry.Findings);
        }

        int index = entry.Volume.Volume.PeiApriori.ToList().IndexOf(entry.File.Name);
        return new(entry.File.Name, entry.File.Type, entry.Sections, source) { AprioriIndex = index < 0 ? null : index };
    }

    /// <summary>The PEI modules of an image. Those that cannot be read are left out, and added to the findings.</summary>
    public static IReadOnlyList<Peim> AllIn(FirmwareContents contents, List<Finding> damage)
    {
        if (contents.Files.Count(entry => entry.File.IsPeim) > MaxInImage)
        {
            throw new PreBootException(FileFindings.OverLimit(contents.Source, $"more than {MaxInImage} PEI modules"));
        }

        List<Peim> modules = [];
        foreach (FileEntry entry in contents.Files.Where(entry => entry.File.IsPeim && entry.Findings.Count == 0))
        {
            try
            {
                modules.Add(Of(entry, contents.Source));
            }
            catch (PreBootException exception)
            {
                damage.AddWithinLimit(exception.Findings[0], contents.Source);
            }
        }

        return modules;
    }

    /// <summary>A copy that has another PCD database in its file.</summary>
    public Peim WithPcds(PcdDatabase database)
    {
        FfsSection? raw = First(FfsSectionType.Raw);
        FfsSection[] sections =
            [.. Sections.Select(section => ReferenceEquals(section, raw) ? section with { Data = database.Bytes } : section)];
        return this with { Pcds = database, Sections = sections };
    }

    public override string ToString() => Name;

    private static PreBootException Unreadable(IEnumerable<Finding> findings) =>
        new([.. findings.Select(finding => finding with { Severity = Severity.Error })]);

    private FfsSection? First(FfsSectionType type) => Sections.FirstOrDefault(section => section.Type == type);
}

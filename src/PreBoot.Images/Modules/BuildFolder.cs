using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>
/// The files that EDK II's build leaves around a module. It has two folders for each: OUTPUT with the <c>.depex</c>, and DEBUG
/// with the <c>.debug</c>. The <c>.efi</c> is in both, and a third copy lies in the architecture's folder, above them.
/// </summary>
internal sealed class BuildFolder
{
    private const string PcdDatabaseName = "PEIPcdDataBase.raw";
    private const int MaxPathParts = 16;

    private readonly string path;
    private readonly PeImage image;
    private readonly string[] near = [], own = [];

    /// <param name="path">The module's own file, or the flash image that it is in.</param>
    /// <param name="image">Its code.</param>
    public BuildFolder(string path, PeImage image)
    {
        this.path = path;
        this.image = image;
        if (path != InputFile.StandardInput)
        {
            string beside = Path.GetDirectoryName(path) ?? "";
            near = WithSibling(beside);
            own = [.. FollowDebugPath(beside).SelectMany(WithSibling)];
        }
    }

    /// <summary>The sections that the build would put into the module's file beside its code.</summary>
    public IReadOnlyList<FfsSection> ReadSections()
    {
        List<FfsSection> sections = [];
        if (FindNearest(Path.GetFileNameWithoutExtension(path) + ".depex") is { } depex)
        {
            sections.Add(new(FfsSectionType.PeiDepex, InputFile.Read(depex), new(depex)));
        }

        // The PCD module is the one that knows the database's signature.
        bool isPcdModule = image.Bytes.Span.IndexOf(PcdDatabase.Signature.ToByteArray()) >= 0;
        if (isPcdModule && FindNearest(PcdDatabaseName) is { } database)
        {
            sections.Add(new(FfsSectionType.Raw, InputFile.Read(database), new(database)));
        }

        return sections;
    }

    /// <summary>
    /// The FILE_GUID of the "as built" INF file, which the build writes beside the <c>.efi</c>. Null without one.
    /// </summary>
    public Guid? ReadFileGuid()
    {
        string? inf = FindNearest(Path.GetFileNameWithoutExtension(path) + ".inf");
        foreach (string line in inf is null ? [] : TextFile.Decode(InputFile.Read(inf).Span, inf).Split('\n'))
        {
            if (line.Split('#')[0].Split('=', StringSplitOptions.TrimEntries) is [string key, string value]
                && key.Equals("FILE_GUID", StringComparison.OrdinalIgnoreCase) && Guid.TryParse(value, out Guid guid))
            {
                return guid;
            }
        }

        return null;
    }

    /// <summary>
    /// The module with the names of its functions and PCDs, or with a warning if the files that have them are unfit.
    /// </summary>
    public Peim AddNames(Peim module)
    {
        // A name from an image may be anything.
        bool isFileName = module.Name.AsSpan().IndexOfAny('/', '\\') < 0;
        List<Finding> warnings = [];

        // Its own folders come first, since only they have its sources too.
        foreach (string file in isFileName ? FindIn([.. own, .. near], $"{module.Name}.debug", $"{module.Name}.map") : [])
        {
            try
            {
                if (SymbolFile.Read(InputFile.Read(file), file, image.Headers) is { } symbols)
                {
                    return module with { Symbols = symbols, PcdNames = ReadPcdNames(file) };
                }

                warnings.Add(ModuleFindings.UnfitSymbols(file, module, "It has no function at the module's entry point."));
            }
            catch (PreBootException exception)
            {
                Finding reason = exception.Findings[0];
                warnings.Add(ModuleFindings.UnfitSymbols(file, module, $"Reading it failed ({reason.Summary}). {reason.Cause}"));
            }
        }

        return module with { Findings = [.. warnings.Take(1)] };
    }

    /// <summary>
    /// Token numbers change from build to build, so only sources beside symbols that fit the module are believed.
    /// </summary>
    private static KeyValuePair<PcdId, string>[] ReadPcdNames(string symbolFile) =>
    [
        .. from file in FindIn(WithSibling(Path.GetDirectoryName(symbolFile) ?? ""), "AutoGen.c", "AutoGen.h")
           where FileStatus.Of(file).Size <= PcdNames.MaxSourceSize
           from name in PcdNames.ReadAutoGen(TextFile.Decode(InputFile.Read(file).Span, file))
           select name,
    ];

    private static IEnumerable<string> FindIn(string[] folders, params string[] names) =>
        folders.SelectMany(_ => names, (folder, name) => Path.Join(folder, name))
            .Where(file => FileStatus.Of(file).Kind == FileKind.Regular);

    private static string[] WithSibling(string folder) => Path.GetFileName(Path.GetFullPath(Path.Join(folder, "."))) switch
    {
        "DEBUG" => [folder, Path.Join(folder, "..", "OUTPUT")],
        "OUTPUT" => [folder, Path.Join(folder, "..", "DEBUG")],
        _ => [folder],
    };

    /// <summary>
    /// The debug entry has the DEBUG folder's path on the machine that built it. The build may have moved since, so the end of
    /// that path is looked for below our file's folder, and below the one above: flash images are in FV, beside IA32 and X64.
    /// </summary>
    private IEnumerable<string> FollowDebugPath(string beside)
    {
        string[] parts = (image.DebugPath ?? "").Split('/', '\\')[..^1];
        string[] plain = [.. parts.Reverse().TakeWhile(part => part is not ("" or "." or "..")).Take(MaxPathParts).Reverse()];
        IEnumerable<string> candidates =
            from skipped in Enumerable.Range(0, Math.Max(plain.Length - 1, 0))
            from root in (string[])[beside, Path.Join(beside, "..")]
            select Path.Join([root, .. plain[skipped..]]);
        return candidates.Where(folder => FileStatus.Of(folder).Kind == FileKind.Folder).Take(1);
    }

    private string? FindNearest(string name) => FindIn([.. near, .. own], name).FirstOrDefault();
}

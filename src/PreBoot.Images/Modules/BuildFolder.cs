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
    private readonly string[] folders;

    /// <param name="path">The module's own file, or the flash image that it is in.</param>
    /// <param name="image">Its code.</param>
    public BuildFolder(string path, PeImage image)
    {
        this.path = path;
        this.image = image;
        string beside = Path.GetDirectoryName(path) ?? "";
        folders = path == InputFile.StandardInput ? [] : [.. WithSibling(beside), .. FollowDebugPath(beside).SelectMany(WithSibling)];
    }

    /// <summary>The sections that the build would put into the module's file beside its code.</summary>
    public IReadOnlyList<FfsSection> ReadSections()
    {
        List<FfsSection> sections = [];
        if (Find(Path.GetFileNameWithoutExtension(path) + ".depex") is { } depex)
        {
            sections.Add(new(FfsSectionType.PeiDepex, InputFile.Read(depex), new(depex)));
        }

        // The PCD module is the one that knows the database's signature.
        if (image.Bytes.Span.IndexOf(PcdDatabase.Signature.ToByteArray()) >= 0 && Find(PcdDatabaseName) is { } database)
        {
            sections.Add(new(FfsSectionType.Raw, InputFile.Read(database), new(database)));
        }

        return sections;
    }

    /// <summary>The path of the nearest file of a name, or null.</summary>
    public string? Find(string name) =>
        folders.Select(folder => Path.Join(folder, name)).FirstOrDefault(file => FileStatus.Of(file).Kind == FileKind.Regular);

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
}

using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Finds the module that a <c>--peim</c> names. It keeps the images that it has unpacked.</summary>
internal sealed class ModuleFinder
{
    /// <summary>Two or three are real: copies for recovery, and instances with other libraries.</summary>
    private const int MaxCandidates = 8;

    private readonly Dictionary<string, FirmwareContents> images = [];

    /// <summary>Finds a module by <c>FILE</c>, <c>IMAGE:NAME</c> or <c>IMAGE:GUID</c>.</summary>
    /// <exception cref="PreBootException">There is none, or several, or it is damaged or not for x86.</exception>
    public Peim Find(string argument)
    {
        IReadOnlyList<Peim> found = Candidates(argument);
        return found is [Peim only] ? only : throw new PreBootException(ModuleFindings.Ambiguous(found));
    }

    /// <summary>Every different module that an argument may mean: one or more, with the usual one first.</summary>
    /// <exception cref="PreBootException">There is none, or one is damaged or not for x86.</exception>
    public IReadOnlyList<Peim> Candidates(string argument)
    {
        // A file's own name may have a colon in it.
        int colon = argument.LastIndexOf(':');
        bool isFile = colon <= 0 || FileStatus.Of(argument).Kind != FileKind.Missing;
        Peim[] found = isFile ? [ReadFile(argument)] : FindIn(argument[..colon], argument[(colon + 1)..]);
        if (Array.Find(found, module => module.Image.Headers.Machine is not (PeMachine.Ia32 or PeMachine.X64)) is { } foreign)
        {
            throw new PreBootException(ModuleFindings.ForeignMachine(foreign));
        }

        // The build gives a second instance of a module a new GUID, so the well-known one is the usual one.
        return [.. found.OrderBy(module => KnownGuids.NameOf(module.FileName) is null)];
    }

    /// <summary>Reads a module's own file, with what the build left around it. Null if the bytes are something else.</summary>
    /// <exception cref="PreBootException">It is damaged.</exception>
    public static Peim? ReadAlone(ReadOnlyMemory<byte> bytes, string path)
    {
        string source = InputFile.NameOf(path);
        if (FfsFile.ReadAlone(bytes, source) is not null)
        {
            var module = Peim.Parse(bytes, source);
            return new BuildFolder(path, module.Image).AddNames(module);
        }

        if (!Peim.IsImage(bytes.Span))
        {
            return null;
        }

        var folder = new BuildFolder(path, PeImage.Parse(bytes, new(source)));
        return folder.AddNames(Peim.OfImage(bytes, source, folder.ReadSections(), folder.ReadFileGuid()));
    }

    private static Peim ReadFile(string path)
    {
        ReadOnlyMemory<byte> bytes = InputFile.Read(path);
        if (ReadAlone(bytes, path) is { } module)
        {
            return module;
        }

        string source = InputFile.NameOf(path);
        var contents = FirmwareContents.Read(bytes, source);
        throw new PreBootException(contents.Volumes.Count > 0
            ? ModuleFindings.WholeImage(source, NamesIn(contents, []))
            : ModuleFindings.NotAModule(source));
    }

    private static string[] NamesIn(FirmwareContents contents, List<Finding> damage) =>
        [.. Peim.AllIn(contents, damage).Select(module => module.Name).Distinct()];

    /// <summary>An image may hold a module twice, for recovery, each copy relocated to its place in flash.</summary>
    private static bool AreCopies(Peim one, Peim other) =>
        one.FileName == other.FileName && one.Depex == other.Depex && HaveSamePcds(one, other)
        && CodeOf(one.Image).AsSpan().SequenceEqual(CodeOf(other.Image));

    private static bool HaveSamePcds(Peim one, Peim other) =>
        (one.Pcds?.Bytes ?? default).Span.SequenceEqual((other.Pcds?.Bytes ?? default).Span);

    private static byte[] CodeOf(PeImage image) => image.LayOut(image.CanRelocate ? 0 : image.Headers.ImageBase);

    private Peim[] FindIn(string path, string name)
    {
        if (!images.TryGetValue(path, out FirmwareContents? contents))
        {
            images[path] = contents = FirmwareContents.Read(InputFile.Read(path), InputFile.NameOf(path));
        }

        Guid? guid = Guid.TryParse(name, out Guid parsed) ? parsed : null;
        FileEntry[] files = [.. contents.Files.Where(entry => entry.File.Name == guid || IsCalled(entry.Name))];
        Peim[] found = [.. files.Where(entry => entry.File.IsPeim).Select(entry => Peim.Of(entry, contents.Source))];
        if (found.Length == 0)
        {
            // Without a name section, a module is called after its debug entry or its GUID.
            found = [.. Peim.AllIn(contents, []).Where(module => IsCalled(module.Name))];
        }

        if (found.Length > MaxCandidates)
        {
            throw new PreBootException(
                FileFindings.OverLimit(contents.Source, $"more than {MaxCandidates} modules called {name}"));
        }

        if (found.Length > 0)
        {
            return
            [
                .. found.Where((module, index) => !found.Take(index).Any(earlier => AreCopies(earlier, module)))
                    .Select(module => new BuildFolder(path, module.Image).AddNames(module)),
            ];
        }

        if (files.Length > 0)
        {
            throw new PreBootException(ModuleFindings.NotAPeim(contents.Source, name, files[0].File.Type));
        }

        // What could not be read may be just where the module is.
        List<Finding> findings = [.. contents.Findings];
        string[] names = NamesIn(contents, findings);
        findings.Add(names.Length == 0
            ? ModuleFindings.NoModules(contents)
            : ModuleFindings.NoSuchModule(contents.Source, name, names));
        throw new PreBootException(findings);

        bool IsCalled(string? candidate) => name.Equals(candidate, StringComparison.OrdinalIgnoreCase);
    }
}

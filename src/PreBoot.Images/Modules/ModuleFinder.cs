using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>Finds the module that a <c>--peim</c> names. It keeps the images that it has unpacked.</summary>
internal sealed class ModuleFinder
{
    private readonly Dictionary<string, FirmwareContents> images = [];

    /// <summary>Finds a module by <c>FILE</c>, <c>IMAGE:NAME</c> or <c>IMAGE:GUID</c>.</summary>
    /// <exception cref="PreBootException">There is none, or several, or it is damaged or not for x86.</exception>
    public PeiModule Find(string argument)
    {
        // A file's own name may have a colon in it.
        int colon = argument.LastIndexOf(':');
        bool isFile = colon <= 0 || FileStatus.Of(argument).Kind != FileKind.Missing;
        PeiModule module = isFile ? ReadFile(argument) : FindIn(argument[..colon], argument[(colon + 1)..]);
        if (module.Image.Headers.Machine is not (PeMachine.Ia32 or PeMachine.X64))
        {
            throw new PreBootException(ModuleFindings.ForeignMachine(module));
        }

        return module;
    }

    private static PeiModule ReadFile(string path)
    {
        ReadOnlyMemory<byte> bytes = InputFile.Read(path);
        string source = InputFile.NameOf(path);
        if (FfsFile.ReadAlone(bytes, source) is not null)
        {
            return PeiModule.Parse(bytes, source);
        }

        if (PeiModule.IsImage(bytes.Span))
        {
            var image = PeImage.Parse(bytes, new(source));
            return PeiModule.OfImage(bytes, source, new BuildFolder(path, image).ReadSections());
        }

        var contents = FirmwareContents.Read(bytes, source);
        throw new PreBootException(
            contents.Volumes.Count > 0 ? ModuleFindings.WholeImage(source, NamesIn(contents)) : ModuleFindings.NotAModule(source));
    }

    private static string[] NamesIn(FirmwareContents contents) =>
        [.. PeiModule.AllIn(contents, []).Select(module => module.Name).Distinct()];

    /// <summary>An image may hold a module twice, for recovery, each copy relocated to its place in flash.</summary>
    private static bool AreCopies(PeiModule one, PeiModule other) =>
        one.FileName == other.FileName && one.Depex == other.Depex && HaveSamePcds(one, other)
        && CodeOf(one.Image).AsSpan().SequenceEqual(CodeOf(other.Image));

    private static bool HaveSamePcds(PeiModule one, PeiModule other) =>
        (one.Pcds?.Bytes ?? default).Span.SequenceEqual((other.Pcds?.Bytes ?? default).Span);

    private static byte[] CodeOf(PeImage image) => image.LayOut(image.CanRelocate ? 0 : image.Headers.ImageBase);

    private PeiModule FindIn(string path, string name)
    {
        if (!images.TryGetValue(path, out FirmwareContents? contents))
        {
            images[path] = contents = FirmwareContents.Read(InputFile.Read(path), InputFile.NameOf(path));
        }

        Guid? guid = Guid.TryParse(name, out Guid parsed) ? parsed : null;
        FileEntry[] files = [.. contents.Files.Where(entry => entry.File.Name == guid || IsCalled(entry.Name))];
        PeiModule[] found = [.. files.Where(entry => entry.File.IsPeim).Select(entry => PeiModule.Of(entry, contents.Source))];
        if (found.Length == 0)
        {
            // Without a name section, a module is called after its debug entry or its GUID.
            found = [.. PeiModule.AllIn(contents, []).Where(module => IsCalled(module.Name))];
        }

        if (found.Length > 0)
        {
            return found.Skip(1).All(other => AreCopies(found[0], other))
                ? found[0]
                : throw new PreBootException(ModuleFindings.Ambiguous(contents.Source, name, found));
        }

        if (files.Length > 0)
        {
            throw new PreBootException(ModuleFindings.NotAPeim(contents.Source, name, files[0].File.Type));
        }

        // What could not be read may be just where the module is.
        List<Finding> findings = [.. contents.Findings];
        string[] names = [.. PeiModule.AllIn(contents, findings).Select(module => module.Name).Distinct()];
        findings.Add(names.Length == 0 ? ModuleFindings.NoModules(contents) : ModuleFindings.NoSuchModule(contents.Source, name, names));
        throw new PreBootException(findings);

        bool IsCalled(string? candidate) => name.Equals(candidate, StringComparison.OrdinalIgnoreCase);
    }
}

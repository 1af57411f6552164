using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What <c>preboot modules</c> shows.</summary>
/// <param name="Modules">In the order of the image.</param>
/// <param name="Pcds">The tokens of the first PCD database among them.</param>
/// <param name="Findings">What could not be read.</param>
internal sealed record ModuleListing(IReadOnlyList<Peim> Modules, IReadOnlyList<PcdToken> Pcds, IReadOnlyList<Finding> Findings)
{
    /// <summary>False if damage may have hidden a module.</summary>
    public bool IsWhole => Findings.All(finding => finding.Severity < Severity.Error);

    /// <summary>Reads a flash image or a volume, or a module's own file.</summary>
    /// <exception cref="PreBootException">It cannot be read, is over a limit, or holds no PEI module.</exception>
    public static ModuleListing Read(string path)
    {
        ReadOnlyMemory<byte> bytes = InputFile.Read(path);
        if (ModuleFinder.ReadAlone(bytes, path) is { } alone)
        {
            return Of([alone], []);
        }

        var contents = FirmwareContents.Read(bytes, InputFile.NameOf(path));
        List<Finding> findings = [.. contents.Findings];
        IReadOnlyList<Peim> modules = Peim.AllIn(contents, findings);
        return modules.Count > 0
            ? Of([.. modules.Select(module => new BuildFolder(path, module.Image).AddNames(module))], findings)
            : throw new PreBootException([.. findings, ModuleFindings.NoModules(contents)]);
    }

    private static ModuleListing Of(IReadOnlyList<Peim> modules, IEnumerable<Finding> findings)
    {
        PcdDatabase? database = modules.Select(module => module.Pcds).FirstOrDefault(pcds => pcds is not null);
        return new(
            modules,
            database is null ? [] : PcdNames.Complete(database, modules),
            [.. findings, .. modules.SelectMany(module => module.Findings)]);
    }
}

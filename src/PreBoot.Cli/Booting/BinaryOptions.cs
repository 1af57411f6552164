using System.CommandLine;
using System.CommandLine.Parsing;
using PreBoot.Firmware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Cli;

/// <summary>The options that put PEI binaries into the firmware.</summary>
internal sealed class BinaryOptions
{
    private readonly Option<string[]> peims = new("--peim")
    {
        Description = "Run a PEI binary: a file, or a module of a volume or flash image. It turns our loader off. May be repeated.",
        HelpName = "FILE|IMAGE:NAME|IMAGE:GUID",
    };

    private readonly Option<string[]> ppis = new("--ppi")
    {
        Description = "Install a PPI without an interface, as a platform module would: a GUID or a known name. May be repeated.",
        HelpName = "GUID",
    };

    private readonly Option<string[]> pcds = new("--pcd")
    {
        Description = "Change the default of a dynamic PCD. 'preboot modules' lists the tokens. May be repeated.",
        HelpName = "[GUID:]TOKEN=VALUE",
    };

    private readonly Option<bool> standardLoader = new("--standard-loader")
    {
        Description = "Run our own loader after the binaries, and let it serve hot-add.",
    };

    public Option[] All => [peims, ppis, pcds, standardLoader];

    public Boot AddTo(Boot boot, ParseResult parsed) => boot with
    {
        Binaries = new BinaryList(
            [.. Find(parsed)], [.. (parsed.GetValue(ppis) ?? []).Select(PpiId.Parse)], [.. parsed.GetValue(pcds) ?? []]),
        UsesStandardLoader = parsed.GetValue(standardLoader),
    };

    private IEnumerable<Peim> Find(ParseResult parsed)
    {
        var finder = new ModuleFinder();
        foreach (string argument in parsed.GetValue(peims) ?? [])
        {
            Peim found;
            try
            {
                found = finder.Find(argument);
            }
            catch (PreBootException exception) when (exception.Findings is [{ Code: FindingCode.AmbiguousModule } finding]
                && finder.UsualOf(argument) is { } usual)
            {
                throw new PreBootException(finding with { Remedy = $"Name one by its GUID: {Reword(parsed, argument, usual)}" });
            }

            yield return found;
        }
    }

    /// <summary>The whole command with one module named by its GUID, and with the markers that only it waits for.</summary>
    private string Reword(ParseResult parsed, string argument, Peim meant)
    {
        HashSet<Guid> given = [.. (parsed.GetValue(ppis) ?? []).Select(text => PpiId.Parse(text).Id)];
        IEnumerable<Guid> markers = meant.Depex.Missing(id => given.Contains(id) || !KnownGuids.IsMarker(id));
        string WordOf(Token token) =>
            token.Value == argument ? $"{argument[..argument.LastIndexOf(':')]}:{meant.FileName}" : token.Value;

        string[] words =
            ["preboot", .. parsed.Tokens.Select(WordOf), .. markers.SelectMany(id => (string[])[ppis.Name, KnownGuids.Describe(id)])];
        return string.Join(' ', words.Select(PlainText.ShellWord));
    }
}

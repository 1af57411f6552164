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
        Description =
            "Run a PEI binary: a file, or a module of a volume or flash image. It turns our loader off. May be repeated.",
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
            IReadOnlyList<Peim> found = finder.Candidates(argument);
            if (found.DistinctBy(peim => peim.FileName).Count() > 1)
            {
                Finding ambiguous = ModuleFindings.Ambiguous(found);
                throw new PreBootException(
                    ambiguous with { Remedy = $"Name one by its GUID: {Reword(parsed, argument, found)}" });
            }

            yield return found is [Peim only] ? only : throw new PreBootException(ModuleFindings.Ambiguous(found));
        }
    }

    /// <summary>The whole command with the usual module named by its GUID, and the marker by which a platform picks it.</summary>
    private string Reword(ParseResult parsed, string argument, IReadOnlyList<Peim> namesakes)
    {
        Peim usual = namesakes[0];
        IEnumerable<Guid> markers = usual.Depex.Missing(id => namesakes.Skip(1).Any(other => other.Depex.Ppis.Contains(id)));
        string WordOf(Token token) =>
            token.Value == argument ? $"{argument[..argument.LastIndexOf(':')]}:{usual.FileName}" : token.Value;

        string[] words =
        [
            "preboot",
            .. parsed.Tokens.Select(WordOf),
            .. markers.SelectMany(id => (string[])[ppis.Name, KnownGuids.Describe(id)]),
        ];
        return string.Join(' ', words.Select(PlainText.ShellWord));
    }
}

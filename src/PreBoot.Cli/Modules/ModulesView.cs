using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>Shows each module on a line, with what it waits for below, and then the PCDs.</summary>
internal static class ModulesView
{
    private const int MaxValueWidth = 28;

    public static void Write(MarkupWriter console, ModuleListing listing)
    {
        console.MarkupLine($"[bold]{Plural.Of(listing.Modules.Count, "PEI module")}[/]");
        int width = listing.Modules.Max(module => module.Name.Length);
        foreach (Peim module in listing.Modules)
        {
            PeHeaders code = module.Image.Headers;
            string name = Terminal.Literal(module.Name.PadRight(width));
            string guid = module.IsFileNameKnown ? $"{module.FileName}  " : "";
            console.MarkupLine($"  {name}  [dim]{guid}{code.Machine.Name} {code.FormatName}[/]");
            if (ConditionOf(module) is { } condition)
            {
                console.MarkupLine($"      {condition}");
            }
        }

        bool hasNames = listing.Pcds.Any(token => token.Name is not null);
        var table = new Columns("token", "type", "default", hasNames ? "name" : "");
        foreach (PcdToken token in listing.Pcds)
        {
            table.Add(token.Key, token.TypeName, DefaultOf(token), Terminal.Literal(token.Name ?? ""));
        }

        table.Write(console, "Dynamic PCDs");
    }

    private static string? ConditionOf(Peim module) => module switch
    {
        { IsApriori: true } => "runs first, by the a priori file",
        { IsDepexKnown: false } => "has no .depex file beside it",
        _ when module.Depex == DependencyExpression.True => null,
        _ => $"waits for {module.Depex}",
    };

    private static string DefaultOf(PcdToken token) => token switch
    {
        { DefaultText: null } => "(in VPD)",
        { Value: > 9 and <= uint.MaxValue and ulong value } => $"{token.DefaultText} ({value})",
        { DefaultText.Length: > MaxValueWidth } => Plural.Of(token.Default.Length, "byte"),
        _ => token.DefaultText,
    };
}

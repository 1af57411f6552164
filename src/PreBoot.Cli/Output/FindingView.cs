using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>Shows a finding as a headline, with its cause and remedy indented below.</summary>
internal static class FindingView
{
    /// <summary>A cause and remedy that the previous finding has just given are not repeated.</summary>
    public static void Write(MarkupWriter console, Finding finding, Finding? previous = null)
    {
        string colour = finding.Severity switch { Severity.Error => "red", Severity.Warning => "yellow", _ => "blue" };
        console.MarkupLine(
            $"[bold {colour}]{finding.Severity.Key} {finding.Code}[/]: [bold]{Terminal.Literal(finding.Headline)}[/]");
        console.MarkupLine((finding.Cause, finding.Remedy) == (previous?.Cause, previous?.Remedy)
            ? "  The cause and the remedy are those above."
            : $"  {Terminal.Literal(finding.Cause)}\n  {Terminal.Literal(finding.Remedy)}");
        foreach (string line in finding.LinesToAdd?.Split('\n') ?? [])
        {
            console.MarkupLine($"    {Terminal.Literal(line)}");
        }
    }
}

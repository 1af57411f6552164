using PreBoot.Microcode;

namespace PreBoot.Cli;

/// <summary>Shows a finding as a headline, with its cause and remedy indented below.</summary>
internal static class FindingView
{
    public static void Write(MarkupWriter console, Finding finding)
    {
        string colour = finding.Severity switch { Severity.Error => "red", Severity.Warning => "yellow", _ => "blue" };
        console.MarkupLine(
            $"[bold {colour}]{finding.Severity.Key} {finding.Code}[/]: [bold]{Terminal.Literal(finding.Headline)}[/]");
        console.MarkupLine($"  {Terminal.Literal(finding.Cause)}");
        console.MarkupLine($"  {Terminal.Literal(finding.Remedy)}");
    }
}

using Spectre.Console;

namespace PreBoot.Cli;

/// <summary>Writes lines of Spectre markup: in colour to a terminal, and else as bare text that is never folded.</summary>
internal sealed class MarkupWriter(TextWriter writer, bool isStyled)
{
    /// <summary>The terminal, for progress displays. Use it only if output is styled.</summary>
    public IAnsiConsole Live => field ??= CreateConsole();

    public void WriteLine() => writer.WriteLine();

    public void MarkupLine(string markup)
    {
        if (isStyled)
        {
            Live.MarkupLine(markup);
        }
        else
        {
            writer.WriteLine(Markup.Remove(markup));
        }
    }

    private IAnsiConsole CreateConsole()
    {
        IAnsiConsole console = AnsiConsole.Create(new AnsiConsoleSettings
        {
            Out = new AnsiConsoleOutput(writer),
            Ansi = AnsiSupport.Yes,
            ColorSystem = ColorSystemSupport.Standard,
            Interactive = InteractionSupport.Yes,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        console.Profile.Width = Console.WindowWidth is > 0 and int width ? width : 80;
        return console;
    }
}

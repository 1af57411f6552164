using Spectre.Console;

namespace PreBoot.Cli;

/// <summary>
/// Writes lines of Spectre markup: in colour to a terminal, and else as bare text, which spares starting Spectre.
/// </summary>
internal sealed class MarkupWriter(TextWriter writer, bool isStyled)
{
    /// <summary>The terminal, for progress displays. Use it only if output is styled.</summary>
    public IAnsiConsole Live => field ??= CreateConsole();

    /// <summary>What a line shows, without its tags.</summary>
    public static string TextOf(string markup)
    {
        if (!markup.AsSpan().ContainsAny('[', ']'))
        {
            return markup;
        }

        var text = new System.Text.StringBuilder(markup.Length);
        for (int index = 0; index < markup.Length; index++)
        {
            // A bracket that is meant as text is doubled.
            if (markup[index] is '[' or ']' && markup[index + 1] == markup[index])
            {
                text.Append(markup[index++]);
            }
            else if (markup[index] == '[')
            {
                index = markup.IndexOf(']', index);
            }
            else
            {
                text.Append(markup[index]);
            }
        }

        return text.ToString();
    }

    public void WriteLine() => writer.WriteLine();

    public void MarkupLine(string markup)
    {
        if (isStyled)
        {
            Live.MarkupLine(markup);
        }
        else
        {
            writer.WriteLine(TextOf(markup));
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

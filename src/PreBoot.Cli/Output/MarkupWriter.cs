using System.Text;
using Spectre.Console;

namespace PreBoot.Cli;

/// <summary>Writes lines of Spectre markup: in colour to a terminal, and else as bare text that is never folded.</summary>
internal sealed class MarkupWriter(TextWriter writer, bool isStyled)
{
    // Spectre turns :key: into an emoji, and has no escape for that. So colons pass through it as a Unicode noncharacter.
    private const char HiddenColon = '\uFDD0';

    /// <summary>The terminal, for progress displays. Use it only if output is styled.</summary>
    public IAnsiConsole Live => field ??= CreateConsole();

    /// <summary>How many columns a table may take: the terminal's, or else <c>COLUMNS</c>, or else 80.</summary>
    public int Width => isStyled ? Live.Profile.Width : StatedWidth;

    private static int StatedWidth =>
        int.TryParse(Environment.GetEnvironmentVariable("COLUMNS"), out int columns) && columns > 0 ? columns : 80;

    public void WriteLine() => writer.WriteLine();

    public void MarkupLine(string markup)
    {
        if (isStyled)
        {
            Live.MarkupLine(markup.Replace(':', HiddenColon));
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
            Out = new AnsiConsoleOutput(new ColonRestorer(writer)),
            Ansi = AnsiSupport.Yes,
            ColorSystem = ColorSystemSupport.Standard,
            Interactive = InteractionSupport.Yes,
            Enrichment = new ProfileEnrichment { UseDefaultEnrichers = false },
        });
        console.Profile.Width = Console.WindowWidth is > 0 and int width ? width : StatedWidth;
        return console;
    }

    private sealed class ColonRestorer(TextWriter output) : TextWriter
    {
        public override Encoding Encoding => output.Encoding;

        public override void Write(char value) => output.Write(value == HiddenColon ? ':' : value);

        public override void Write(string? value) => output.Write(value?.Replace(HiddenColon, ':'));

        public override void Flush() => output.Flush();
    }
}

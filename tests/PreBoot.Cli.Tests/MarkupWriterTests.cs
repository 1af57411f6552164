using CsCheck;
using Spectre.Console;

namespace PreBoot.Cli.Tests;

public class MarkupWriterTests
{
    [Test]
    public void Any_text_between_tags_comes_out_as_it_went_in() => Gen.String[Gen.Char["[]/ red"], 0, 12].Holds(text =>
    {
        using var output = new StringWriter();
        new MarkupWriter(output, isStyled: false).MarkupLine($"[bold red]{Markup.Escape(text)}[/]{Markup.Escape(text)}");
        return output.ToString() == $"{text}{text}\n";
    });
}

using System.Text;
using PreBoot.Microcode;
using Spectre.Console;

namespace PreBoot.Cli;

/// <summary>Columns with one row on each line, however long, so that grep and awk work on them. Thousands of rows cost little.</summary>
internal sealed class TextTable(params string[] headings)
{
    private const int Gap = 2;

    private readonly List<(string[] Cells, string? Style)> rows = [(headings, "bold")];

    /// <summary>Adds a row of plain text, in a Spectre style or in none.</summary>
    public void Add(string? style, params string[] cells) => rows.Add((Array.ConvertAll(cells, PlainText.Escape), style));

    public void Write(Terminal terminal)
    {
        int[] widths = [.. headings.Select((_, column) => rows.Max(row => row.Cells[column].Length))];
        var line = new StringBuilder();
        foreach ((string[] cells, string? style) in rows)
        {
            line.Clear();
            for (int column = 0; column < cells.Length - 1; column++)
            {
                line.Append(cells[column]).Append(' ', widths[column] + Gap - cells[column].Length);
            }

            string text = line.Append(cells[^1]).ToString().TrimEnd();
            if (style is null || Console.IsOutputRedirected)
            {
                terminal.Out.WriteLine(text);
            }
            else
            {
                terminal.Results.MarkupLine($"[{style}]{Markup.Escape(text)}[/]");
            }
        }
    }
}

using Spectre.Console;

namespace PreBoot.Cli;

/// <summary>
/// An indented table without borders. Unlike Spectre's own it never folds a cell or pads a line's end, so rows stay whole.
/// </summary>
internal sealed class Columns(params IReadOnlyList<string> headers)
{
    private readonly List<IReadOnlyList<string>> rows = [];

    public IReadOnlyList<int> RightAligned { get; init; } = [];

    /// <summary>Adds a row of markup.</summary>
    public void Add(params IReadOnlyList<string> cells) => rows.Add(cells);

    /// <summary>Writes a blank line, the title and the table; nothing if there are no rows.</summary>
    public void Write(MarkupWriter console, string? title = null)
    {
        if (rows.Count == 0)
        {
            return;
        }

        if (title is not null)
        {
            console.MarkupLine($"\n[bold]{title}[/]");
        }

        int[] widths = [.. headers.Select((header, column) => rows.Prepend(headers).Max(row => WidthOf(row[column])))];
        string indent = title is null ? "" : "  ";
        console.MarkupLine($"{indent}[dim]{Format(headers, widths)}[/]");
        foreach (IReadOnlyList<string> row in rows)
        {
            console.MarkupLine(indent + Format(row, widths));
        }
    }

    private static int WidthOf(string markup) => Markup.Remove(markup).GetCellWidth();

    private string Format(IReadOnlyList<string> row, int[] widths) => string.Join("  ", row.Select((cell, column) =>
    {
        string padding = new(' ', widths[column] - WidthOf(cell));
        return RightAligned.Contains(column) ? padding + cell : cell + padding;
    })).TrimEnd();
}

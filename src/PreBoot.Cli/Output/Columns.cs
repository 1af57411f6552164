using Spectre.Console;

namespace PreBoot.Cli;

/// <summary>
/// An indented table without borders that fits the output's width. Unlike Spectre's own it never breaks a number or a path,
/// or pads a line's end.
/// </summary>
internal sealed class Columns(params IReadOnlyList<string> headers)
{
    private const string Gap = "  ", BelowIndent = "    ";

    /// <summary>With less room than this, the last cell goes below its row.</summary>
    private const int LeastRoomToWrap = 24;

    private readonly List<IReadOnlyList<string>> rows = [];
    private int[] widths = [];
    private string indent = "";

    public IReadOnlyList<int> RightAligned { get; init; } = [];

    /// <summary>The columns that may be left out for lack of room, in that order.</summary>
    public IReadOnlyList<int> Optional { get; init; } = [];

    /// <summary>A column that, for lack of room, goes below the one to its left, unless it is optional.</summary>
    public int? Stackable { get; init; }

    /// <summary>Whether a last cell that goes below is given once for neighbouring rows that share it.</summary>
    public bool SharesLastCell { get; init; }

    /// <summary>Whether the rows are lines of a log, which stay whole however long they are.</summary>
    public bool IsLog { get; init; }

    private int Last => headers.Count - 1;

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

        indent = title is null ? "" : Gap;
        widths = [.. headers.Select((header, column) => rows.Prepend(headers).Max(row => WidthOf(row[column])))];
        foreach (string line in Lines(IsLog ? int.MaxValue : console.Width - indent.Length))
        {
            console.MarkupLine((indent + line).TrimEnd());
        }
    }

    private static int WidthOf(string markup) => Markup.Remove(markup).GetCellWidth();

    private static IEnumerable<string> Wrap(string cell, int room)
    {
        bool hasTags = Markup.Escape(Markup.Remove(cell)) != cell;
        string[] words = hasTags ? [cell] : cell.Split(' ');
        string line = words[0];
        foreach (string word in words.Skip(1))
        {
            if (WidthOf($"{line} {word}") <= room)
            {
                line += $" {word}";
                continue;
            }

            yield return line;
            line = word;
        }

        yield return line;
    }

    private int SpanOf(IEnumerable<int> columns) => columns.Sum(column => widths[column] + Gap.Length) - Gap.Length;

    private IEnumerable<string> Lines(int width)
    {
        List<int> shown = [.. Enumerable.Range(0, headers.Count)];
        int? stacked = SpanOf(shown) > width && !Optional.Any(each => each == Stackable) ? Stackable : null;
        if (stacked is { } column)
        {
            shown.Remove(column);
            widths[column - 1] = Math.Max(widths[column - 1], widths[column]);
        }

        if (SpanOf(shown) > width && rows.All(row => row[Last] == ""))
        {
            shown.Remove(Last);
        }

        // No column is given up for a last one that would not fit even so.
        bool canFitWhole = SpanOf(shown.Except(Optional)) <= width;
        foreach (int optional in Optional)
        {
            if (SpanOf(canFitWhole ? shown : shown.SkipLast(1)) > width)
            {
                shown.Remove(optional);
            }
        }

        if (SpanOf(shown) <= width)
        {
            return WholeRows(shown, stacked);
        }

        bool isLastToBlame = Stackable is null && shown[^1] == Last && SpanOf(shown.SkipLast(1)) <= width;
        return isLastToBlame ? FoldedRows(shown[..^1], width) : Blocks(shown, stacked, width);
    }

    private IEnumerable<string> WholeRows(List<int> shown, int? stacked)
    {
        yield return $"[dim]{Format(headers, shown).TrimEnd()}[/]";
        foreach (IReadOnlyList<string> row in rows)
        {
            yield return Format(row, shown);
            if (stacked is { } column && shown.Contains(column - 1) && row[column] != "")
            {
                yield return new string(' ', SpanOf(shown.TakeWhile(each => each < column - 1)) + Gap.Length) + row[column];
            }
        }
    }

    /// <summary>Wraps the last cell beside the others, or puts it below them.</summary>
    private IEnumerable<string> FoldedRows(List<int> others, int width)
    {
        int start = SpanOf(others) + Gap.Length, room = width - start;
        bool isBeside = room >= LeastRoomToWrap && rows.All(row => Wrap(row[Last], room).All(line => WidthOf(line) <= room));
        string heading = Format(headers, others) + (isBeside ? Gap + headers[Last] : "");
        yield return $"[dim]{heading.TrimEnd()}[/]";
        foreach ((int index, IReadOnlyList<string> row) in rows.Index())
        {
            if (isBeside)
            {
                string lineBreak = $"\n{indent}{new string(' ', start)}";
                yield return Format(row, others) + Gap + string.Join(lineBreak, Wrap(row[Last], room));
                continue;
            }

            yield return Format(row, others);
            bool isGivenLater = SharesLastCell && rows.ElementAtOrDefault(index + 1)?[Last] == row[Last];
            if (row[Last] != "" && !isGivenLater)
            {
                string below = headers[Last] == "" ? row[Last] : $"{headers[Last]} {row[Last]}";
                yield return $"{BelowIndent}[dim]{below}[/]";
            }
        }
    }

    /// <summary>Continues the table below itself, with the first column repeated.</summary>
    private IEnumerable<string> Blocks(List<int> shown, int? stacked, int width)
    {
        List<List<int>> blocks = [[shown[0], shown[1]]];
        foreach (int column in shown.Skip(2))
        {
            if (SpanOf([.. blocks[^1], column]) > width)
            {
                blocks.Add([shown[0]]);
            }

            blocks[^1].Add(column);
        }

        return blocks.SelectMany(block => WholeRows(block, stacked).Prepend("")).Skip(1);
    }

    private string Format(IReadOnlyList<string> row, List<int> shown) => string.Join(Gap, shown.Select(column =>
    {
        string padding = new(' ', widths[column] - WidthOf(row[column]));
        return RightAligned.Contains(column) ? padding + row[column] : row[column] + padding;
    }));
}

using PreBoot.Microcode;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace PreBoot.Simulation;

/// <summary>Turns Tomlyn's syntax tree into tables whose keys and values know their line and column.</summary>
internal sealed class TomlDocument(string source)
{
    public const int MaxLength = 8 << 20;
    public const int MaxDepth = 16;

    public static TomlTable Parse(string text, string source) => new TomlDocument(source).Build(text);

    private static string NameOf(BareKeyOrStringValueSyntax? key) =>
        (key as BareKeySyntax)?.Key?.Text ?? (key as StringValueSyntax)?.Value ?? "";

    private TomlTable Build(string text)
    {
        DocumentSyntax document = ParseSyntax(text);
        var root = new TomlTable(new Location(source, Line: 1, Column: 1));
        Fill(root, document.KeyValues);
        foreach (TableSyntaxBase header in document.Tables)
        {
            (TomlTable parent, string key) = Descend(root, header.Name!);
            var table = new TomlTable(At(header.OpenBracket!.Span));
            var value = new TomlValue(key, table, table.Location);
            if (header is TableArraySyntax && parent.Peek(key)?.Content is List<TomlValue> earlier)
            {
                earlier.Add(value);
            }
            else
            {
                parent.Add(
                    key,
                    table.Location,
                    header is TableArraySyntax ? value with { Content = new List<TomlValue> { value } } : value);
            }

            Fill(table, header.Items);
        }

        return root;
    }

    private DocumentSyntax ParseSyntax(string text)
    {
        if (text.Length > MaxLength)
        {
            throw MachineFileErrors.Syntax(new Location(source), $"It is longer than the limit of {ByteSize.Format(MaxLength)}.");
        }

        try
        {
            // Building the tables finds repeated keys, which is all that Tomlyn's own validation would add.
            DocumentSyntax document =
                SyntaxParser.Parse(text, new TomlSerializerOptions { MaxDepth = MaxDepth }, source, validate: false);
            return document.Diagnostics.FirstOrDefault(message => message.Kind == DiagnosticMessageKind.Error) is { } error
                ? throw MachineFileErrors.Syntax(At(error.Span), error.Message)
                : document;
        }
        catch (TomlException exception)
        {
            throw MachineFileErrors.Syntax(
                new Location(source, Line: exception.Line, Column: exception.Column), exception.Message);
        }
        catch (ArgumentOutOfRangeException)
        {
            // Tomlyn throws this while it words its own error about a backslash at the very end.
            throw MachineFileErrors.Syntax(
                new Location(source, Line: text.AsSpan().Count('\n') + 1), "A string has an incomplete or invalid escape.");
        }
    }

    private void Fill(TomlTable table, IEnumerable<KeyValueSyntax> pairs)
    {
        foreach (KeyValueSyntax pair in pairs)
        {
            (TomlTable parent, string key) = Descend(table, pair.Key!);
            parent.Add(key, At(pair.Key!.Span), Convert(key, pair.Value!));
        }
    }

    /// <summary>
    /// Follows a dotted key to the table that holds its last part. Through an array, that means its last table.
    /// </summary>
    private (TomlTable Parent, string Key) Descend(TomlTable table, KeySyntax dotted)
    {
        string key = NameOf(dotted.Key);
        Location at = At(dotted.Span);
        foreach (DottedKeyItemSyntax next in dotted.DotKeys)
        {
            if (table.Peek(key) is not { } value)
            {
                table.Add(key, at, value = new TomlValue(key, new TomlTable(at), at));
            }

            table = (value.Content is List<TomlValue> and [.., var last] ? last : value).AsTable();
            key = NameOf(next.Key);
        }

        return (table, key);
    }

    private TomlValue Convert(string key, ValueSyntax syntax)
    {
        object? content = syntax switch
        {
            IntegerValueSyntax integer => integer.Value,
            StringValueSyntax text => text.Value,
            BooleanValueSyntax flag => flag.Value,
            ArraySyntax array => array.Items.Select(item => Convert(key, item.Value!)).ToList(),
            InlineTableSyntax => new TomlTable(At(syntax.Span)),
            _ => null,
        };
        if (syntax is InlineTableSyntax inline)
        {
            Fill((TomlTable)content!, inline.Items.Select(item => item.KeyValue!));
        }

        return new TomlValue(key, content, At(syntax.Span));
    }

    private Location At(SourceSpan span) => new(source, Line: span.Start.Line + 1, Column: span.Start.Column + 1);
}

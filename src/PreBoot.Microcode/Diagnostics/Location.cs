namespace PreBoot.Microcode;

/// <summary>The place in the input that a finding is about.</summary>
/// <param name="Source">The file, and perhaps the member inside it.</param>
/// <param name="Offset">The byte offset, in a binary file.</param>
/// <param name="Line">The line, from 1, in a text file.</param>
/// <param name="Column">The column, from 1.</param>
public sealed record Location(string Source, long? Offset = null, int? Line = null, int? Column = null)
{
    /// <summary><c>file:line:column</c>, or the file and its offset.</summary>
    public override string ToString() =>
        Line is { } line ? $"{Source}:{line}{(Column is { } column ? $":{column}" : "")}"
        : Offset is { } offset ? $"{Source}, offset {Hex.Number(offset)}"
        : Source;

    internal static Location Of(PatchOrigin origin) => new(origin.Source, origin.Offset);
}

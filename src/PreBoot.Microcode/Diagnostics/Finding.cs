namespace PreBoot.Microcode;

/// <summary>Something that a user should know, with its cause and what to do about it.</summary>
/// <param name="Code">A stable name for its kind, such as <c>PB0103</c>.</param>
/// <param name="Severity">How much it matters.</param>
/// <param name="Summary">What happened: one clause, without a full stop.</param>
/// <param name="Cause">Why, in sentences.</param>
/// <param name="Remedy">What to do, in sentences.</param>
public sealed record Finding(string Code, Severity Severity, string Summary, string Cause, string Remedy)
{
    /// <summary>What to do, in sentences. Where <c>preboot</c> would name one of its options, this names the API.</summary>
    public string Remedy { get => Wording.ForReader(Code, field); init; } = Remedy;

    /// <summary>The place in the input, if it is about one.</summary>
    public Location? Location { get; init; }

    /// <summary>The numbers of the processors that it is about, ascending.</summary>
    public IReadOnlyList<int> Processors { get; init; } = [];

    /// <summary>Lines that the remedy asks the user to add to a file, joined by line feeds.</summary>
    public string? LinesToAdd { get; init; }

    /// <summary>The summary, after the place and the processors.</summary>
    public string Headline =>
        (Location is null ? "" : $"{Location}: ")
        + (Processors.Count == 0 ? "" : $"{NumberRanges.Processors(Processors)}: ")
        + Summary;

    /// <summary>Headline, cause and remedy on one line.</summary>
    public string Message => $"{Headline}. {Cause} {Remedy}{LinesAfter(" ")}";

    /// <summary>Three lines and any to add, as the command line prints them.</summary>
    public override string ToString() => $"{Severity.Key} {Code}: {Headline}\n  {Cause}\n  {Remedy}{LinesAfter("\n    ")}";

    private string LinesAfter(string separator) => LinesToAdd is null ? "" : separator + LinesToAdd.Replace("\n", separator);
}

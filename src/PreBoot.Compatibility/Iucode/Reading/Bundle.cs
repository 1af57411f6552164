namespace PreBoot.Compatibility;

/// <summary>One input file, with an index of its patches.</summary>
/// <param name="number">Its place among the inputs that hold any data, from 1.</param>
/// <param name="name">Its path.</param>
/// <param name="fetch">Gets its bytes again. A listing seldom needs them, so they are not kept.</param>
internal sealed class Bundle(int number, string name, Func<ReadOnlyMemory<byte>> fetch)
{
    private ReadOnlyMemory<byte> content;

    public int Number => number;

    public string Name => name;

    /// <summary>Damaged ones included.</summary>
    public List<BundledPatch> Patches { get; } = [];

    /// <summary>Why the index ends before the file does, if it does.</summary>
    public string? Defect { get; set; }

    /// <exception cref="ToolFailure">The file has changed since it was indexed.</exception>
    public ReadOnlyMemory<byte> Content => content.IsEmpty ? content = fetch() : content;
}

namespace PreBoot.Compatibility;

/// <summary>One input file, with an index of its patches.</summary>
/// <param name="number">Its place among the inputs that hold any data, from 1.</param>
/// <param name="name">Its path.</param>
/// <param name="content">Its bytes.</param>
internal sealed class Bundle(int number, string name, BundleContent content)
{
    public int Number => number;

    public string Name => name;

    /// <summary>Damaged ones included.</summary>
    public List<BundledPatch> Patches { get; } = [];

    /// <summary>Why the index ends before the file does, if it does.</summary>
    public string? Defect { get; set; }

    public BundleContent Content => content;
}

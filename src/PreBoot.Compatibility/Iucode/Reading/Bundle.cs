namespace PreBoot.Compatibility;

/// <summary>One input file, with an index of its patches.</summary>
/// <param name="name">Its path.</param>
/// <param name="content">Its bytes, or none if nothing is to be written.</param>
internal sealed class Bundle(string name, ReadOnlyMemory<byte> content)
{
    /// <summary>Its place among the inputs that hold any data, from 1.</summary>
    public int Number { get; set; }

    public string Name => name;

    /// <summary>Damaged ones included.</summary>
    public List<BundledPatch> Patches { get; } = [];

    /// <summary>Why the index ends before the file does, if it does.</summary>
    public string? Defect { get; set; }

    public ReadOnlyMemory<byte> Content => content;
}

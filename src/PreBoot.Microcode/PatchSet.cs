namespace PreBoot.Microcode;

/// <summary>What reading some input gave: its patches in the order found, and everything that was wrong with it.</summary>
public sealed class PatchSet
{
    internal PatchSet(
        IReadOnlyList<Patch> patches, IReadOnlyList<Patch> withDamaged, IReadOnlyList<Finding> findings, bool isWhole)
    {
        Patches = patches;
        WithDamaged = withDamaged;
        Findings = findings;
        IsWhole = isWhole;
    }

    /// <summary>No patches and no findings.</summary>
    public static PatchSet Empty { get; } = new([], [], [], isWhole: true);

    /// <summary>The intact patches, duplicates included.</summary>
    public IReadOnlyList<Patch> Patches { get; }

    /// <summary><see cref="Patches"/> together with those that have a sound header but fail a checksum.</summary>
    public IReadOnlyList<Patch> WithDamaged { get; }

    /// <summary>Damage, stray bytes and skipped files.</summary>
    public IReadOnlyList<Finding> Findings { get; }

    /// <summary>False if part of the input could not be read even as a damaged patch, so that patches may be missing.</summary>
    public bool IsWhole { get; }

    /// <summary>Makes a set of patches, verifying each.</summary>
    public static PatchSet Of(params IEnumerable<Patch> patches)
    {
        var builder = new PatchSetBuilder();
        foreach (Patch patch in patches)
        {
            builder.Add(patch);
        }

        return builder.Build();
    }

    /// <summary>Reads an Intel bundle, AMD containers or bare AMD patches. The patches keep a view of the bytes.</summary>
    /// <param name="bytes">The content.</param>
    /// <param name="source">The name that origins and findings give it.</param>
    public static PatchSet Parse(ReadOnlyMemory<byte> bytes, string source)
    {
        var builder = new PatchSetBuilder();
        BundleParser.Parse(bytes, new PatchOrigin(source), builder);
        return builder.Build();
    }

    /// <summary>Returns this set if it <see cref="IsWhole"/>. For checksums too, use <see cref="EnsureIntact"/>.</summary>
    /// <exception cref="PreBootException">It is not. The exception carries the errors.</exception>
    public PatchSet EnsureWhole() =>
        IsWhole ? this : throw new PreBootException([.. Findings.Where(finding => finding.Severity == Severity.Error)]);

    /// <summary>Returns this set if reading it found no error: it <see cref="IsWhole"/>, and no checksum failed.</summary>
    /// <exception cref="PreBootException">It found some. The exception carries them.</exception>
    public PatchSet EnsureIntact() => Findings.Where(finding => finding.Severity == Severity.Error).ToList() is [_, ..] errors
        ? throw new PreBootException(errors)
        : this;
}

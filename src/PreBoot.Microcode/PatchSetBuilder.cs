namespace PreBoot.Microcode;

/// <summary>Collects what parsers find.</summary>
internal sealed class PatchSetBuilder
{
    /// <summary>A whole Intel release has a few hundred.</summary>
    public const int MaxPatches = 100_000;

    /// <summary>Past this many in one set, further findings would only bury the first ones.</summary>
    public const int MaxFindings = 10_000;

    private readonly List<Patch> intact = [];
    private readonly List<Patch> withDamaged = [];
    private readonly List<Finding> findings = [];
    private bool isWhole = true;

    /// <summary>How many patches were added, damaged ones included.</summary>
    public int Count => withDamaged.Count;

    /// <summary>Verifies a patch and files it as intact or damaged.</summary>
    public void Add(Patch patch)
    {
        EnsureRoom(1, patch.Origin.Source);
        IReadOnlyList<Finding> defects = patch.Verify();
        withDamaged.Add(patch);
        if (defects.Count == 0)
        {
            intact.Add(patch);
        }

        foreach (Finding defect in defects)
        {
            Report(defect);
        }
    }

    /// <summary>Appends another set without verifying it again.</summary>
    public void Add(PatchSet set)
    {
        if (set.WithDamaged.Count > 0)
        {
            EnsureRoom(set.WithDamaged.Count, set.WithDamaged[0].Origin.Source);
        }

        intact.AddRange(set.Patches);
        withDamaged.AddRange(set.WithDamaged);
        isWhole &= set.IsWhole;
        foreach (Finding finding in set.Findings)
        {
            Report(finding);
        }
    }

    /// <summary>Records something that loses no patch.</summary>
    public void Report(Finding finding)
    {
        if (findings.Count == MaxFindings)
        {
            throw new PreBootException([findings[0], PatchFindings.OverLimit(finding.Location?.Source, MaxFindings, "defects")]);
        }

        findings.Add(finding);
    }

    /// <summary>Records an error that leaves part of the input unread.</summary>
    public void ReportUnreadable(Finding error)
    {
        Report(error);
        isWhole = false;
    }

    public PatchSet Build() => new([.. intact], [.. withDamaged], [.. findings], isWhole);

    private void EnsureRoom(int count, string source)
    {
        if (withDamaged.Count + count > MaxPatches)
        {
            throw new PreBootException(PatchFindings.OverLimit(source, MaxPatches, "patches"));
        }
    }
}

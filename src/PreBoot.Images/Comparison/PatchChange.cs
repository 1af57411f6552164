using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What has become of the newest patch for a processor.</summary>
public enum ChangeKind
{
    /// <summary>It had none.</summary>
    Added,

    /// <summary>A newer revision.</summary>
    Upgraded,

    /// <summary>The same revision, with other bytes.</summary>
    Modified,

    /// <summary>An older revision.</summary>
    Downgraded,

    /// <summary>It no longer has one.</summary>
    Removed,
}

/// <summary>How the newest patch for some processors differs between two sets.</summary>
/// <param name="Target">The signature, and the platform ids for which the change is this one. On AMD the mask is 0.</param>
/// <param name="Old">Null if they had no patch.</param>
/// <param name="New">Null if they no longer have one.</param>
public sealed record PatchChange(PatchTarget Target, Patch? Old, Patch? New)
{
    /// <summary>The new patch, or the old one if it was removed.</summary>
    internal Patch Latest => (New ?? Old)!;

    /// <summary>Whose processors they are.</summary>
    public Vendor Vendor => Latest.Vendor;

    /// <summary>What has changed.</summary>
    public ChangeKind Kind => (Old, New) switch
    {
        (null, _) => ChangeKind.Added,
        (_, null) => ChangeKind.Removed,
        _ when New.Revision == Old.Revision => ChangeKind.Modified,
        _ => New.IsNewerThan(Old.Revision) ? ChangeKind.Upgraded : ChangeKind.Downgraded,
    };

    /// <summary>The name of the kind, in JSON and tables.</summary>
    internal string KindKey => KeyOf(Kind);

    /// <summary>
    /// Whether some machine is worse off: it loses its patch, gets an older one, or can no longer tell which it has.
    /// </summary>
    public bool IsRegression => Kind >= ChangeKind.Modified || CrossesCutoff;

    /// <summary>Whether the new patch is of no use to the machines that took the old one.</summary>
    public bool CrossesCutoff => Vendor == Vendor.Amd && Old is not null && New is not null
        && !SigningCutoff.AreOnSameSide(New.Revision, Old.Revision);

    internal static string KeyOf(ChangeKind kind) => kind switch
    {
        ChangeKind.Added => "added",
        ChangeKind.Upgraded => "upgraded",
        ChangeKind.Modified => "modified",
        ChangeKind.Downgraded => "downgraded",
        _ => "removed",
    };
}

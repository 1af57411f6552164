using PreBoot.Microcode;

namespace PreBoot.Compatibility;

/// <summary>Processors that are alike and run one revision, with the patches that they may choose from.</summary>
internal sealed record UpdateGroup(
    IReadOnlyList<int> Processors, CpuIdentity Identity, uint Revision, IReadOnlyList<Patch> Offered)
{
    /// <summary>The newest patch that fits them, whether or not they can take it.</summary>
    public Patch? Newest { get; } = Offered.NewestFor(Identity);

    /// <summary>What to load, or null if there is nothing newer that they can take.</summary>
    public Patch? Update { get; } =
        Offered.NewestFor(Identity, Revision) is { } patch && patch.IsNewerThan(Revision)
        && !(Identity.Vendor == Vendor.Amd && AmdFamily.IsFinalRevision(Revision))
            ? patch
            : null;

    /// <param name="console">Where to.</param>
    /// <param name="verb">"went", or "would go".</param>
    public void Describe(ToolConsole console, string verb)
    {
        if (Processors.Count == 0)
        {
            return;
        }

        string outcome =
            Update is not null ? $"{verb} from {Hex.Dword(Revision)} to {Hex.Dword(Update.Revision)} ({Update.Origin.Source})"
            : Newest is null ? $"no patch, still at {Hex.Dword(Revision)}"
            : $"nothing newer to load, still at {Hex.Dword(Revision)}";
        console.Print(1, $"{NumberRanges.Processors(Processors)} ({Identity}): {outcome}");
        if (Newest is AmdPatch && Newest.IsNewerThan(Revision) && !Newest.CanFollow(Revision)
            && !SigningCutoff.AreOnSameSide(Newest.Revision, Revision))
        {
            console.Complain(CompatibilityFindings.AcrossSigningCutoff(Processors, Newest, Revision));
        }
    }
}

using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>Which patches to export. Every condition must hold, and an empty list is no condition.</summary>
public sealed record PatchFilter
{
    /// <summary>Only this vendor's patches.</summary>
    public Vendor? Vendor { get; init; }

    /// <summary>Only patches for these signatures, extended ones included.</summary>
    public IReadOnlyList<CpuSignature> Signatures { get; init; } = [];

    /// <summary>AMD has none, so this does not narrow its patches.</summary>
    public IReadOnlyList<int> PlatformIds { get; init; } = [];

    /// <summary>Only these revisions.</summary>
    public IReadOnlyList<uint> Revisions { get; init; } = [];

    /// <summary>None of these, so that the next newest takes their place.</summary>
    public IReadOnlyList<Exclusion> Excluded { get; init; } = [];

    /// <summary>The first date to take.</summary>
    public DateOnly? Since { get; init; }

    /// <summary>The last date to take.</summary>
    public DateOnly? Until { get; init; }

    /// <summary>The processors of a machine, or null for any.</summary>
    public IReadOnlyList<CpuIdentity>? Processors { get; init; }

    /// <summary>Whether to keep patches that a newer one supersedes.</summary>
    public bool AllRevisions { get; init; }

    private bool NamesProcessors => Signatures.Count > 0 || PlatformIds.Count > 0 || Processors is not null;

    /// <summary>The wanted processors, each with its wanted patches.</summary>
    internal IReadOnlyList<IGrouping<PatchSlot, Patch>> Apply(IEnumerable<Patch> patches) =>
        [.. PatchSlot.Group(patches.Where(Admits)).Where(slot => Admits(slot.Key.Cpu))];

    /// <summary>The wanted patches in their order, superseded ones and copies included.</summary>
    internal IReadOnlyList<Patch> Keep(IReadOnlyList<Patch> patches) =>
        [.. patches.Where(patch => Admits(patch) && (!NamesProcessors || Apply([patch]).Count > 0))];

    /// <summary>What was asked for by name, and has none of these patches.</summary>
    /// <remarks>Without root, a host stands for all eight platform ids, so a patch for any of them serves it.</remarks>
    internal IEnumerable<string> FindUnserved(IReadOnlyList<Patch> chosen)
    {
        IEnumerable<CpuSignature> signatures =
            Signatures.Except(chosen.SelectMany(patch => patch.Targets, (_, target) => target.Signature));
        IEnumerable<CpuSignature> processors = (Processors ?? []).GroupBy(cpu => cpu.Signature)
            .Where(alike => alike.All(cpu => chosen.NewestFor(cpu) is null))
            .Select(alike => alike.Key);
        IEnumerable<uint> revisions = Revisions.Except(chosen.Select(patch => patch.Revision));
        return signatures.Union(processors).Select(signature => signature.ToString())
            .Concat(revisions.Select(revision => $"revision {Hex.Dword(revision)}"));
    }

    private static int Compare(PatchDate date, DateOnly limit) =>
        string.CompareOrdinal(date.ToString(), PatchDate.From(limit).ToString());

    private bool Admits(Patch patch) =>
        (Vendor is null || patch.Vendor == Vendor)
        && (Revisions.Count == 0 || Revisions.Contains(patch.Revision))
        && !Excluded.Any(exclusion => exclusion.Covers(patch))
        && (Since is not { } since || Compare(patch.Date, since) >= 0)
        && (Until is not { } until || Compare(patch.Date, until) <= 0);

    private bool Admits(CpuIdentity cpu) =>
        (Signatures.Count == 0 || Signatures.Contains(cpu.Signature))
        && (PlatformIds.Count == 0 || !cpu.Vendor.HasPlatformIds || PlatformIds.Contains(cpu.PlatformId))
        && (Processors is null || Processors.Contains(cpu));
}

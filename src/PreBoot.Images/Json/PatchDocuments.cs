using System.Text.Json.Serialization;
using PreBoot.Microcode;

namespace PreBoot.Images;

/// <summary>What <c>list</c> and <c>verify</c> print as JSON. Fields may be added, never renamed or removed.</summary>
internal sealed record ListJson(int SchemaVersion, bool Ok, IReadOnlyList<PatchJson> Patches, IReadOnlyList<FindingJson> Findings)
{
    /// <summary>Only for <c>verify --against</c>.</summary>
    public IReadOnlyList<StandingJson>? Against { get; init; }

    public static ListJson Of(bool ok, IReadOnlyList<Patch> patches, IEnumerable<Finding> findings) =>
        new(1, ok, [.. patches.Select(PatchJson.Of)], [.. findings.Select(FindingJson.Of)]);
}

/// <summary>What <c>diff</c> prints as JSON. Fields may be added, never renamed or removed.</summary>
internal sealed record DiffJson(
    int SchemaVersion, bool Ok, IReadOnlyList<ChangeJson> Changes, int Unchanged, IReadOnlyList<FindingJson> Findings)
{
    public static DiffJson Of(bool ok, PatchDiff diff, IEnumerable<Finding> findings) =>
        new(1, ok, [.. diff.Changes.Select(ChangeJson.Of)], diff.Unchanged, [.. findings.Select(FindingJson.Of)]);
}

internal sealed record StandingJson(
    string Input, string State, string Vendor, string Signature, string PlatformMask, string Revision, string? ReleaseRevision)
{
    public static StandingJson Of(Standing standing) => new(
        standing.Input,
        standing.StateKey,
        standing.Own.Vendor.Key,
        standing.Target.Signature.ToString(),
        Hex.Mask(standing.Target.PlatformMask),
        Hex.Dword(standing.Own.Revision),
        standing.Released is { } released ? Hex.Dword(released.Revision) : null);
}

internal sealed record ChangeJson(
    string Kind, string Vendor, string Signature, string PlatformMask, bool CrossesSigningCutoff, PatchJson? Old, PatchJson? New)
{
    public static ChangeJson Of(PatchChange change) => new(
        change.KindKey,
        change.Vendor.Key,
        change.Target.Signature.ToString(),
        Hex.Mask(change.Target.PlatformMask),
        change.CrossesCutoff,
        change.Old is { } old ? PatchJson.Of(old) : null,
        change.New is { } current ? PatchJson.Of(current) : null);
}

[JsonSourceGenerationOptions(
    WriteIndented = true,
    PropertyNamingPolicy = JsonKnownNamingPolicy.CamelCase,
    DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull)]
[JsonSerializable(typeof(ListJson))]
[JsonSerializable(typeof(DiffJson))]
internal sealed partial class PatchDocuments : JsonSerializerContext;

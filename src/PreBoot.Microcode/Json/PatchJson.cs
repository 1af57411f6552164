namespace PreBoot.Microcode;

/// <summary>A patch in any JSON output. Fields may be added, never renamed or removed.</summary>
internal sealed record PatchJson(
    string Vendor,
    string Revision,
    string Date,
    int Size,
    string Sha256,
    string Source,
    long Offset,
    IReadOnlyList<TargetJson> Targets,
    string? MinimumRevision,
    bool Synthetic)
{
    public static PatchJson Of(Patch patch) => new(
        patch.Vendor.Key,
        Hex.Dword(patch.Revision),
        patch.Date.ToString(),
        patch.Size,
        patch.Sha256,
        patch.Origin.Source,
        patch.Origin.Offset,
        [.. patch.Targets.Select(target => new TargetJson(target.Signature.ToString(), Hex.Mask(target.PlatformMask)))],
        patch.MinimumRevision is { } minimum ? Hex.Dword(minimum) : null,
        patch.IsSynthetic);
}

internal sealed record TargetJson(string Signature, string PlatformMask);

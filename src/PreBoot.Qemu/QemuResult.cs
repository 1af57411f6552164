namespace PreBoot.Qemu;

/// <summary>What a boot under QEMU showed. The revisions are in the machine that it ran on.</summary>
internal sealed record QemuResult(bool IsBridged, Ending Ending, BootProgress Progress)
{
    public IReadOnlyList<GuestAccess> Accesses { get; } = [.. Progress.Accesses];
}

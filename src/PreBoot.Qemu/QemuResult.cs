namespace PreBoot.Qemu;

/// <summary>What a boot under QEMU showed. The revisions are in the machine that it ran on.</summary>
internal sealed record QemuResult(bool IsBridged, Ending Ending)
{
    public IReadOnlyList<GuestAccess> Accesses { get; init; } = [];

    /// <summary>The serial log, up to the line that ended the boot.</summary>
    public ReadOnlyMemory<byte> Serial { get; init; }

    /// <summary>Its lines about microcode.</summary>
    public IReadOnlyList<string> Remarks { get; init; } = [];

    /// <summary>How long QEMU ran.</summary>
    public TimeSpan Duration { get; init; }
}

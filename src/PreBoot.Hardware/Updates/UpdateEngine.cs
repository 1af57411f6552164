using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>The microcode state that the processors of one update scope share.</summary>
internal sealed class UpdateEngine(CpuIdentity identity, uint resetRevision)
{
    public CpuIdentity Identity { get; } = identity;

    public uint ResetRevision { get; } = resetRevision;

    public uint Revision { get; set; } = resetRevision;

    /// <summary>How many of its processors are inside a write to the load MSR.</summary>
    public int LoadsUnderWay { get; set; }
}

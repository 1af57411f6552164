namespace PreBoot.Firmware;

/// <summary>
/// Stands for memory training. It is dispatched last among the modules that can run, so those run before memory.
/// </summary>
public sealed class MemoryInitModule : PeiModule
{
    /// <inheritdoc/>
    public override IReadOnlyList<PpiId> Produces => [Ppis.MemoryDiscovered];

    /// <inheritdoc/>
    public override ValueTask<EfiStatus> EntryAsync(PeiServices pei)
    {
        pei.InstallPeiMemory();
        return ValueTask.FromResult(EfiStatus.Success);
    }
}

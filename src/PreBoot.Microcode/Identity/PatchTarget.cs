namespace PreBoot.Microcode;

/// <summary>One kind of processor that a patch is made for.</summary>
/// <param name="Signature">The CPUID signature.</param>
/// <param name="PlatformMask">
/// One bit for each Intel platform id. 0 means any: AMD and the oldest Intel processors have no platform id.
/// </param>
public readonly record struct PatchTarget(CpuSignature Signature, uint PlatformMask)
{
    /// <summary>The platform ids that the mask admits.</summary>
    internal IEnumerable<int> PlatformIds
    {
        get
        {
            for (int id = 0; id < 8; id++)
            {
                if (Admits(id))
                {
                    yield return id;
                }
            }
        }
    }

    internal bool Admits(int platformId) => PlatformMask == 0 || (PlatformMask & (1u << platformId)) != 0;
}

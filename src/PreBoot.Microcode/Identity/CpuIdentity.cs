namespace PreBoot.Microcode;

/// <summary>Everything that decides which patches fit a processor.</summary>
/// <param name="Vendor">Who made it.</param>
/// <param name="Signature">Its CPUID signature.</param>
/// <param name="PlatformId">Bits 52:50 of MSR 0x17, from 0 to 7. Always 0 on AMD.</param>
public readonly record struct CpuIdentity(Vendor Vendor, CpuSignature Signature, int PlatformId = 0)
{
    /// <summary>MSR 0x17 came with Intel's family 6, model 5.</summary>
    internal bool HasPlatformId => Vendor.HasPlatformIds && (Signature.Family > 6 || Signature.Model >= 5);

    /// <summary>The signature, and on Intel the platform id.</summary>
    public override string ToString() => Vendor.HasPlatformIds ? $"{Signature} platform {PlatformId}" : Signature.ToString();
}

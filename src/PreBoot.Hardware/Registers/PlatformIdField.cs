namespace PreBoot.Hardware;

/// <summary>Bits 52:50 of IA32_PLATFORM_ID (Intel SDM, volume 4, "Architectural MSRs").</summary>
internal static class PlatformIdField
{
    private const int Shift = 50, Mask = 7;

    /// <summary>Null if the register could not be read.</summary>
    public static int? Decode(ulong? register) => (int?)((register >> Shift) & Mask);

    public static ulong Encode(int platformId) => (ulong)platformId << Shift;
}

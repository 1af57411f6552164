using PreBoot.Microcode;

namespace PreBoot.Hardware;

/// <summary>Tells which patches this host could use. It needs no root.</summary>
internal static class HostProcessors
{
    public const int PlatformIdCount = 8;

    /// <summary>The distinct identities. Where the platform id cannot be read, there is one for every id.</summary>
    /// <returns>None, if the processors are neither Intel's nor AMD's.</returns>
    /// <exception cref="PreBootException">The host is not Linux on x86.</exception>
    public static IReadOnlyList<CpuIdentity> Identify(string root = "/") =>
        [.. new LinuxHost(root).ReadProcessors().SelectMany(IdentitiesOf).Distinct()];

    private static IEnumerable<CpuIdentity> IdentitiesOf(ObservedProcessor cpu) => cpu switch
    {
        { Vendor: Vendor.Intel, PlatformId: null } =>
            Enumerable.Range(0, PlatformIdCount).Select(id => new CpuIdentity(Vendor.Intel, cpu.Signature, id)),
        { Vendor: { } vendor } => [new CpuIdentity(vendor, cpu.Signature, cpu.PlatformId ?? 0)],
        _ => [],
    };
}

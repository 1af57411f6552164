using PreBoot.Microcode;

namespace PreBoot.Qemu;

/// <param name="Vendor">Whose MSRs matter.</param>
/// <param name="All">Whether to stop at every access that is not plainly about another MSR, even in compiled code.</param>
internal readonly record struct SiteSearch(Vendor Vendor, bool All = false);

/// <summary>Where the bridge must stop a guest to see its accesses to the microcode MSRs.</summary>
/// <remarks>
/// Both breakpoints and stops are dear: QEMU goes through the breakpoints one by one at every indirect jump, and throws away
/// all its translated code at every stop. So where one place leads straight to an access, the bridge steps from there.
/// </remarks>
/// <param name="Breakpoints">The addresses to stop at.</param>
/// <param name="Leads">
/// The addresses from which to step on to the next access: calls that pass a microcode MSR's number to a helper that serves all
/// MSRs, and accesses that another follows.
/// </param>
/// <param name="MayLoad">Whether the guest may write the load MSR.</param>
internal sealed record MsrSites(IReadOnlySet<ulong> Breakpoints, IReadOnlySet<ulong> Leads, bool MayLoad)
{
    /// <summary>A whole Linux kernel has a few hundred that are not plainly about another MSR.</summary>
    public const int Limit = 20_000;

    /// <summary>The sites of compiled code: those that tracing finds, unless the search is for all.</summary>
    /// <exception cref="PreBootException">There are too many.</exception>
    public static MsrSites InCompiledCode(IEnumerable<CodeRegion> code, SiteSearch search, GuestStage stage, string source)
    {
        MsrSites sites = search.All
            ? SiteSweep.Find(code, search.Vendor, decodesCleanly: stage == GuestStage.Kernel)
            : TracedSites.Find(code, search.Vendor, followsStack: stage == GuestStage.Firmware);
        return sites.WithinLimit(source);
    }

    /// <exception cref="PreBootException">There are too many.</exception>
    public MsrSites WithinLimit(string source) =>
        Breakpoints.Count <= Limit ? this : throw new PreBootException(QemuFindings.TooManySites(source));
}

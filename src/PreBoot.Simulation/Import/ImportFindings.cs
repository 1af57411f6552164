using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>What can be wrong with a dump of a real machine, and what it can lack.</summary>
internal static class ImportFindings
{
    public static PreBootException NotADump(string source) => Error(
        FindingCode.NotADump, new(source), "no x86 processor in this file",
        "It has no line of an AIDA64 CPUID dump, of 'cpuid -r' or of /proc/cpuinfo.",
        "Make a dump on the machine with 'cpuid -r > dump.txt' (mind the -r), or run 'preboot machine capture' there.");

    public static PreBootException Damaged(Location location, string cause) =>
        Error(FindingCode.DamagedDump, location, "damaged dump", cause, "Take the dump again, and copy all of it.");

    public static PreBootException OtherVendor(string source, string vendorId) => Error(
        FindingCode.OtherVendor, new(source), $"processors from '{vendorId.Trim()}' are not modelled",
        "A machine has either Intel's processors (GenuineIntel) or AMD's (AuthenticAMD).", "Import a dump of one such machine.");

    public static PreBootException TooLarge(string source, string cause) =>
        Error(FindingCode.DumpTooLarge, new(source), "the machine is too large", cause,
            "Check that the file is one dump of one machine.");

    public static Finding NoPlatformId() => new(
        FindingCode.NoPlatformId, Severity.Warning, "no platform id, so 0 stands in for it",
        "The source does not give MSR 0x17, and most Intel patches fit only some platform ids.",
        "Set platform-id to what 'rdmsr -f 52:50 0x17' prints on the machine, as root.");

    public static Finding NoRevision() => new(
        FindingCode.NoRevision, Severity.Warning, "no revision, so 0 stands in for it",
        "The source does not give MSR 0x8b, so every patch will seem to be newer.",
        "Set revision to what 'grep microcode /proc/cpuinfo' prints on the machine.");

    public static Finding NoTopology() => new(
        FindingCode.NoTopology, Severity.Note, "no topology, so each processor stands as a core of its own",
        "The source does not tell which processors share a core.", "Correct count, cores and threads-per-core if you know them.");

    public static Finding Partial(int dumped, int expected) => new(
        FindingCode.PartialDump, Severity.Note, $"only {dumped} of a package's {expected} processors",
        "CPUID counts more than were dumped. The others were offline, or the tool left them out.",
        "Raise cores and threads-per-core to model them all.");

    public static Finding Borrowed(int package) => new(
        FindingCode.BorrowedMsrs, Severity.Note, $"no MSRs of package {package}",
        "It is given the platform id and revision of another package with its signature.", "Correct them if they differ.");

    public static Finding Uneven(int package, string what, string outcome) => new(
        FindingCode.UnevenPackage, Severity.Warning, $"the processors of package {package} differ in {what}",
        $"A package in a machine file has just one, so {outcome}.",
        "If that is not as the machine was built, its firmware missed some cores.");

    public static Finding Virtual() => new(
        FindingCode.DumpedUnderHypervisor, Severity.Note, "a hypervisor was running",
        "It may have made up the topology, the platform id and the revision.",
        "Where they matter, take them from the physical machine.");

    public static Finding NoLeaves() => new(
        FindingCode.NoCpuidLeaves, Severity.Note, "no CPUID leaves to keep",
        "The source does not give any.",
        "Import the output of 'cpuid -r' instead, or run 'preboot machine capture --cpuid' on the machine.");

    private static PreBootException Error(string code, Location location, string summary, string cause, string remedy) =>
        new(new Finding(code, Severity.Error, summary, cause, remedy) { Location = location });
}

using PreBoot.Microcode;

namespace PreBoot.Simulation;

/// <summary>PB035x and PB036x: what can be wrong with a dump of a real machine, and what it can lack.</summary>
internal static class ImportFindings
{
    public static PreBootException NotADump(string source) => Error(
        "PB0350", new(source), "no x86 processor in this file",
        "It has no line of an AIDA64 CPUID dump, of 'cpuid -r' or of /proc/cpuinfo.",
        "Make a dump on the machine with 'cpuid -r > dump.txt' (mind the -r), or run 'preboot machine capture' there.");

    public static PreBootException Damaged(Location location, string cause) =>
        Error("PB0351", location, "damaged dump", cause, "Take the dump again, and copy all of it.");

    public static PreBootException OtherVendor(string source, string vendorId) => Error(
        "PB0352", new(source), $"processors from '{vendorId.Trim()}' are not modelled",
        "A machine has either Intel's processors (GenuineIntel) or AMD's (AuthenticAMD).", "Import a dump of one such machine.");

    public static PreBootException TooLarge(string source, string cause) =>
        Error("PB0353", new(source), "the machine is too large", cause, "Check that the file is one dump of one machine.");

    public static Finding NoPlatformId() => new(
        "PB0360", Severity.Warning, "no platform id, so 0 stands in for it",
        "The source does not give MSR 0x17, and most Intel patches fit only some platform ids.",
        "Set platform-id to what 'rdmsr -f 52:50 0x17' prints on the machine, as root.");

    public static Finding NoRevision() => new(
        "PB0361", Severity.Warning, "no revision, so 0 stands in for it",
        "The source does not give MSR 0x8b, so every patch will seem to be newer.",
        "Set revision to what 'grep microcode /proc/cpuinfo' prints on the machine.");

    public static Finding NoTopology() => new(
        "PB0362", Severity.Note, "no topology, so each processor stands as a core of its own",
        "The source does not tell which processors share a core.", "Correct count, cores and threads-per-core if you know them.");

    public static Finding Partial(int dumped, int expected) => new(
        "PB0363", Severity.Note, $"only {dumped} of a package's {expected} processors",
        "CPUID counts more than were dumped. The others were offline, or the tool left them out.",
        "Raise cores and threads-per-core to model them all.");

    public static Finding Borrowed(int package) => new(
        "PB0364", Severity.Note, $"no MSRs of package {package}",
        "It is given the platform id and revision of another package with its signature.", "Correct them if they differ.");

    public static Finding Uneven(int package, string what, string outcome) => new(
        "PB0365", Severity.Warning, $"the processors of package {package} differ in {what}",
        $"A package in a machine file has just one, so {outcome}.",
        "If that is not as the machine was built, its firmware missed some cores.");

    public static Finding Virtual() => new(
        "PB0366", Severity.Note, "a hypervisor was running",
        "It may have made up the topology, the platform id and the revision.",
        "Where they matter, take them from the physical machine.");

    public static Finding NoLeaves() => new(
        "PB0367", Severity.Note, "no CPUID leaves to keep",
        "The source does not give any.",
        "Import the output of 'cpuid -r' instead, or run 'preboot machine capture --cpuid' on the machine.");

    private static PreBootException Error(string code, Location location, string summary, string cause, string remedy) =>
        new(new Finding(code, Severity.Error, summary, cause, remedy) { Location = location });
}

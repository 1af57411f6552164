using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;

namespace PreBoot.Packaging;

/// <summary>
/// Boots the kernel's model on every kind of processor that a file has a patch for. It is the very boot that
/// <c>preboot boot</c> runs, so what fails there fails here.
/// </summary>
internal static class KernelCheck
{
    /// <summary>Of boots times patches. All microcode ever published is well within it.</summary>
    private const int MaxWork = 4_000_000;

    /// <summary>One release for each way of choosing that the default model does not have, and who still runs it.</summary>
    private static readonly (string Release, string Users)[] InWideUse =
    [
        ("6.1", "Linux 5.15 and 6.1 (Debian 12)"), ("6.8", "Linux 6.8 (Ubuntu 24.04)"), ("6.12.63", "Linux 6.12 before 6.12.64"),
    ];

    /// <summary>What the boots add to the reading's own findings.</summary>
    /// <param name="reading">The files.</param>
    /// <param name="kernel">The kernel that they are for; null for any.</param>
    public static IEnumerable<Finding> Run(BootReading reading, KernelBuild? kernel = null)
    {
        // A damaged image does not boot at all, which reading has said.
        if (reading.Files.Any(file => !file.Damage.IsWhole))
        {
            return [];
        }

        if (reading.IsInitrd)
        {
            return Enumerable.Range(0, reading.Image?.ProfileCount ?? 1)
                .GroupBy(profile => reading.Image?.Find(UnifiedImage.Linux, profile))
                .SelectMany(sameKernel => CheckProfiles(reading, [.. sameKernel], kernel))
                .DistinctBy(finding => (finding.Code, finding.Location, GistOf(finding)));
        }

        if (reading.Files is not [{ Other: { } bytes } file])
        {
            return CheckUnbooted(reading.Microcode, kernel);
        }

        if (ElfImage.Recognizes(bytes.Span) || BzImage.Recognizes(bytes.Span))
        {
            return CheckBuiltin(new BootFile(file.Input.Name, bytes), reading.Microcode, kernel);
        }

        return kernel is { Kind: KernelKind.Xen } && file.Format is null && !DatFile.Resembles(bytes.Span)
            ? CheckModule(new BootFile(file.Input.Name, bytes), reading.Microcode, kernel)
            : CheckUnbooted(reading.Microcode, kernel);
    }

    /// <summary>Boots Xen with bare patches as the module that <c>ucode=</c> names by its number.</summary>
    public static IEnumerable<Finding> CheckModule(BootFile file, PatchSet supplied, KernelBuild xen) =>
        Check(new XenSetup { Modules = [file], CommandLine = "ucode=1", Build = xen },
            file.Name, supplied, Probe.AllFor(supplied));

    private static IEnumerable<Finding> CheckProfiles(BootReading reading, List<int> profiles, KernelBuild? named)
    {
        KernelBuild? own;
        try
        {
            own = named is null ? OwnKernel.InImage(reading, profiles[0]) : null;
        }
        catch (PreBootException damage)
        {
            return damage.Findings;
        }

        KernelBuild? build = named ?? own;
        List<Probe> builtin = reading.Image is not null && build?.Builtin is { } file
            ? ProbesOfBuiltin(file.Name, file.Read(processors: null).Microcode)
            : [];
        return BuildFindings.DescribeOwn(own).Concat(profiles.SelectMany(each => CheckInitrd(reading, each, build, builtin)));
    }

    /// <summary>A fault that several profiles share is told once, but each of their kernels is described.</summary>
    private static string GistOf(Finding finding) =>
        finding.Code is FindingCode.KernelIdentified or FindingCode.ModelStandsIn ? finding.Summary : finding.Cause;

    private static IEnumerable<Finding> CheckInitrd(BootReading reading, int profile, KernelBuild? build, List<Probe> builtin)
    {
        KernelSetup kernel = (build?.ToSetup() ?? new LinuxSetup()) with
        {
            Initrd = BootFile.Of(reading),
            CommandLine = profile == 0 ? null : $"@{profile}",
        };
        PatchSet supplied = reading.HandOver(kernel.CommandLine).Microcode;
        int profiles = reading.Image?.ProfileCount ?? 1;
        List<Probe> probes = [.. Probe.AllFor(supplied), .. builtin];
        IEnumerable<Finding> findings = Check(kernel, kernel.Initrd.Name, supplied, probes, profiles);

        // A further profile may do without microcode on purpose, as a rescue system does.
        return profile == 0
            ? findings
            : supplied.Findings.Where(finding => finding.Code == FindingCode.IgnoredByKernel)
                .Except(reading.Microcode.Findings)
                .Concat(findings)
                .Select(finding => finding.AtMostWarning() with { Summary = $"in profile @{profile}, {finding.Summary}" });
    }

    /// <summary>A file that is not booted, such as one of a firmware folder, still needs a loader that trusts it.</summary>
    private static IEnumerable<Finding> CheckUnbooted(PatchSet supplied, KernelBuild? kernel)
    {
        if (kernel is null)
        {
            return [];
        }

        var digests = new DigestCheck(kernel, isOn: true);
        return
            from probe in Probe.AllFor(supplied)
            let obstacle = kernel.Vendors.Contains(probe.Cpu.Vendor)
                ? digests.FindDistrust(probe.Due, probe.Cpu, probe.Running)
                : KernelFindings.NoLoader(kernel, probe.Cpu.Vendor)
            where obstacle is not null
            group probe by (obstacle, probe.Due.Origin.Source) into same
            select SetFindings.KernelMisses(kernel.Title, same.Key.Source, same, same.Key.obstacle);
    }

    private static List<Finding> CheckBuiltin(BootFile file, PatchSet supplied, KernelBuild? build)
    {
        if (!supplied.IsWhole || supplied.Findings.Any(finding => finding.Code == FindingCode.FoundBySearch))
        {
            return [];
        }

        if (build is null or { IsDefault: true } && OwnKernel.Around(file, build?.Kind) is { } own)
        {
            return [.. BuildFindings.DescribeOwn(own), .. CheckBuiltin(own.Builtin ?? file, supplied, own)];
        }

        List<Probe> probes = Probe.AllFor(supplied);
        bool isForXen = build is null
            ? probes.Exists(probe => probe.Due.Origin.Source == $"{file.Name}:{BuiltinUcode.SectionName(probe.Cpu.Vendor)}")
            : build.Kind == KernelKind.Xen;
        return isForXen
            ? Check(new XenSetup { Builtin = file, Build = build }, file.Name, supplied, probes)
            : Check(new LinuxSetup { Builtin = file, Build = build }, file.Name, supplied, ProbesOfBuiltin(file.Name, supplied));
    }

    /// <summary>Whoever builds a processor's file into Linux does not mean the other signatures that its patch names.</summary>
    private static List<Probe> ProbesOfBuiltin(string kernel, PatchSet supplied)
    {
        List<Probe> probes = Probe.AllFor(supplied);
        HashSet<string> sources = [.. supplied.Patches.Select(patch => patch.Origin.Source)];
        List<Probe> named =
            probes.FindAll(probe => sources.Contains($"{kernel}:{FirmwareNames.Of(probe.Cpu.Vendor, probe.Cpu.Signature)}"));
        return named.Count > 0 ? named : probes;
    }

    private static List<Finding> Check(KernelSetup kernel, string file, PatchSet supplied, List<Probe> probes, int profiles = 1)
    {
        // Intel's releases still have patches for processors without a platform id, which are too old to run Xen.
        probes.RemoveAll(probe => kernel is XenSetup && probe.Cpu is { Vendor: Vendor.Intel, HasPlatformId: false });

        // Reading has named these faults already, and more exactly.
        HashSet<string?> faulty =
            [.. supplied.Findings.Where(VerificationReport.IsFault).Select(fault => fault.Location?.Source)];
        int affordable = MaxWork / profiles / Math.Max(1, supplied.WithDamaged.Count);
        List<Probe> tried = [.. probes.Take(affordable).Where(probe => !faulty.Contains(probe.Due.Origin.Source))];

        // No kernel lists the digest of a synthetic patch, so unless one is named those are judged on all else.
        List<Miss> misses = Boot(kernel, tried, excusesSynthetic: kernel.Build?.Release is null, isFaultKnown: faulty.Count > 0);
        string name = kernel.Build?.Title ?? (kernel is XenSetup ? "Xen" : "Linux");
        List<Finding> findings =
        [
            .. misses.GroupBy(miss => (miss.Obstacle, miss.Probe.Due.Origin.Source), miss => miss.Probe)
                .Select(same => SetFindings.KernelMisses(name, same.Key.Source, same, same.Key.Obstacle)),
        ];
        if (probes.Count > affordable)
        {
            findings.Add(SetFindings.TooManyToBoot(file, affordable, probes.Count));
        }
        else if (kernel is LinuxSetup { Build: null or { IsDefault: true }, Initrd: not null } && faulty.Count == 0)
        {
            findings.AddRange(CheckOlderKernels(kernel, supplied, [.. tried.Except(misses.Select(miss => miss.Probe))]));
        }

        return findings;
    }

    private static IEnumerable<Finding> CheckOlderKernels(KernelSetup kernel, PatchSet supplied, List<Probe> passed)
    {
        // On Intel they differ only in how they choose among several patches.
        passed.RemoveAll(probe => probe.Cpu.Vendor == Vendor.Intel && supplied.Patches.Count(patch => patch.Fits(probe.Cpu)) < 2);
        List<(string Users, Miss Miss)> misses =
        [
            .. from older in InWideUse
               let setup = kernel with { Build = KernelBuild.OfLinux(older.Release) }
               from miss in Boot(setup, passed, excusesSynthetic: true, isFaultKnown: false)
               select (older.Users, miss),
        ];
        return
            from same in misses.GroupBy(each => each.Miss.Probe.Due.Origin.Source)
            let users = Names.Join([.. same.Select(each => each.Users).Distinct()])
            let probes = same.Select(each => each.Miss.Probe).Distinct().ToList()
            select SetFindings.OlderKernelsMiss(users, kernel.Initrd!.Names, probes, same.First().Miss.Obstacle);
    }

    private static List<Miss> Boot(KernelSetup kernel, List<Probe> probes, bool excusesSynthetic, bool isFaultKnown) =>
    [
        .. from alike in probes.GroupBy(probe => (probe.Cpu.Vendor, IsExcused: excusesSynthetic && probe.Due.IsSynthetic))
           let prepared = kernel.PrepareOnce(alike.Key.Vendor, checksDigests: !alike.Key.IsExcused)
           from probe in alike
           let obstacle = probe.FindObstacle(boot => boot with { Kernel = prepared }, isFaultKnown)
           where obstacle is not null
           select new Miss(probe, obstacle),
    ];

    private sealed record Miss(Probe Probe, Obstacle Obstacle);
}

using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Kernels;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Packaging;

/// <summary>
/// Boots the kernel's model on every kind of processor that a file has a patch for. It is the very boot that
/// <c>preboot boot</c> runs, so what fails there fails here.
/// </summary>
internal static class KernelCheck
{
    /// <summary>Of boots times patches. All microcode ever published is well within it.</summary>
    private const int MaxWork = 4_000_000;

    /// <summary>What the boots add to the reading's own findings.</summary>
    public static IEnumerable<Finding> Run(BootReading reading)
    {
        // A damaged image does not boot at all, which reading has said.
        if (reading.Files.Any(file => !file.Damage.IsWhole))
        {
            return [];
        }

        if (reading.IsInitrd)
        {
            return Enumerable.Range(0, reading.Image?.ProfileCount ?? 1).SelectMany(profile => CheckInitrd(reading, profile))
                .DistinctBy(finding => (finding.Code, finding.Location, finding.Cause));
        }

        return reading.Files is [{ Other: { } bytes } file] && (ElfImage.Recognizes(bytes.Span) || BzImage.Recognizes(bytes.Span))
            ? CheckBuiltin(new BootFile(file.Input.Name, bytes), reading.Microcode)
            : [];
    }

    private static IEnumerable<Finding> CheckInitrd(BootReading reading, int profile)
    {
        var kernel = new LinuxSetup { Initrd = BootFile.Of(reading), CommandLine = profile == 0 ? null : $"@{profile}" };
        PatchSet supplied = reading.HandOver(kernel.CommandLine).Microcode;
        int profiles = reading.Image?.ProfileCount ?? 1;
        IEnumerable<Finding> findings = Check(kernel, kernel.Initrd.Name, supplied, FindProbes(supplied), profiles);

        // A further profile may do without microcode on purpose, as a rescue system does.
        return profile == 0
            ? findings
            : supplied.Findings.Where(finding => finding.Code == FindingCode.IgnoredByKernel)
                .Except(reading.Microcode.Findings)
                .Concat(findings)
                .Select(finding => finding.AtMostWarning() with { Summary = $"in profile @{profile}, {finding.Summary}" });
    }

    private static List<Finding> CheckBuiltin(BootFile file, PatchSet supplied)
    {
        if (!supplied.IsWhole || supplied.Findings.Any(finding => finding.Code == FindingCode.FoundBySearch))
        {
            return [];
        }

        List<Probe> probes = FindProbes(supplied);
        if (probes.Exists(probe => probe.Due.Origin.Source == $"{file.Name}:{BuiltinUcode.SectionName(probe.Cpu.Vendor)}"))
        {
            // Intel's releases still have patches for processors without a platform id, which are too old to run Xen.
            probes.RemoveAll(probe => probe.Cpu is { Vendor: Vendor.Intel, HasPlatformId: false });
            return Check(new XenSetup { Builtin = file }, file.Name, supplied, probes);
        }

        // Whoever builds in a processor's file does not mean the other signatures that its patch names.
        HashSet<string> sources = [.. supplied.Patches.Select(patch => patch.Origin.Source)];
        List<Probe> named =
            probes.FindAll(probe => sources.Contains($"{file.Name}:{FirmwareNames.Of(probe.Cpu.Vendor, probe.Cpu.Signature)}"));
        return Check(new LinuxSetup { Builtin = file }, file.Name, supplied, named.Count > 0 ? named : probes);
    }

    private static List<Finding> Check(KernelSetup kernel, string file, PatchSet supplied, List<Probe> probes, int profiles = 1)
    {
        // Reading has named these faults already, and more exactly.
        HashSet<string?> faulty =
            [.. supplied.Findings.Where(VerificationReport.IsFault).Select(fault => fault.Location?.Source)];
        int affordable = MaxWork / profiles / Math.Max(1, supplied.WithDamaged.Count);
        List<(Probe Probe, Obstacle Obstacle)> failures = [];
        foreach (var alike in probes.Take(affordable).GroupBy(probe => (probe.Cpu.Vendor, probe.Due.IsSynthetic)))
        {
            // No kernel lists the digest of a synthetic patch, so those are judged on all else.
            KernelSetup prepared = kernel.PrepareOnce(alike.Key.Vendor, checksDigests: !alike.Key.IsSynthetic);
            foreach (Probe probe in alike.Where(probe => !faulty.Contains(probe.Due.Origin.Source)))
            {
                if (FindObstacle(prepared, probe, isFaultKnown: faulty.Count > 0) is { } obstacle)
                {
                    failures.Add((probe, obstacle));
                }
            }
        }

        string name = kernel is XenSetup ? "Xen" : "Linux";
        List<Finding> findings =
        [
            .. failures.GroupBy(failure => (failure.Obstacle, failure.Probe.Due.Origin.Source), failure => failure.Probe)
                .Select(same => SetFindings.KernelMisses(name, same.Key.Source, [.. same], same.Key.Obstacle)),
        ];
        if (probes.Count > affordable)
        {
            findings.Add(SetFindings.TooManyToBoot(file, affordable, probes.Count));
        }

        return findings;
    }

    private static Obstacle? FindObstacle(KernelSetup kernel, Probe probe, bool isFaultKnown)
    {
        var package = new PackageSpec(probe.Cpu.Signature, probe.Running, [new CoreGroup(Cores: 2, ThreadsPerCore: 1)])
        {
            PlatformId = probe.Cpu.PlatformId,
        };
        BootReport report = new Boot(new MachineSpec("probe", probe.Cpu.Vendor, [package])) { Kernel = kernel }.Run();

        // An error about a processor comes with its cause. One about the whole file only repeats a known fault.
        Finding? failure = report.Findings
            .Where(finding => finding.Severity == Severity.Error && (finding.Processors.Count > 0 || !isFaultKnown))
            .MaxBy(finding => finding.Processors.Count > 0);
        return failure?.Code switch
        {
            null => null,
            FindingCode.PatchMissed => new(failure.Cause, failure.Remedy),
            _ => new($"In its model the boot fails with {failure.Code}: {failure.Summary}. {failure.Cause}",
                "Take that patch out of the file."),
        };
    }

    /// <summary>Platform ids that have the same patches fare alike, so one stands for them all.</summary>
    private static List<Probe> FindProbes(PatchSet supplied)
    {
        Dictionary<Patch, int> numbers = supplied.Patches.Distinct().Index().ToDictionary(each => each.Item, each => each.Index);
        return
        [
            .. PatchSlot.Group(supplied.Patches)
                .DistinctBy(slot => (slot.Key.Cpu.Signature, string.Join(',', slot.Select(patch => numbers[patch]))))
                .Select(slot => new Probe(slot.Key.Cpu, slot.NewestFor(slot.Key.Cpu)!)),
        ];
    }
}

using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Packaging;

/// <summary>A processor on which a file is tried.</summary>
/// <param name="Cpu">Its kind.</param>
/// <param name="Due">The newest patch that the file has for it, on one side of AMD's signing cutoff.</param>
internal sealed record Probe(CpuIdentity Cpu, Patch Due)
{
    /// <summary>What it runs at reset: one revision less than is due, so that no other patch of the file will do.</summary>
    public uint Running
    {
        get
        {
            uint before = Due.Revision - 1;
            if (Cpu.Vendor == Vendor.Intel)
            {
                // No processor in the field runs a negative, pre-production revision.
                return (int)Due.Revision > 0 ? before : 0;
            }

            bool isSameKind = before >> 8 == Due.Revision >> 8 && SigningCutoff.AreOnSameSide(Due.Revision, before)
                && Due.CanFollow(before);
            return isSameKind ? before : Due.Revision;
        }
    }

    /// <summary>Platform ids that have the same patches fare alike, so one stands for them all.</summary>
    public static List<Probe> AllFor(PatchSet supplied)
    {
        Dictionary<Patch, int> numbers = supplied.Patches.Distinct().Index().ToDictionary(each => each.Item, each => each.Index);
        return
        [
            .. PatchSlot.Group(supplied.Patches)
                .DistinctBy(slot => (slot.Key.Cpu.Signature, string.Join(',', slot.Select(patch => numbers[patch]))))
                .Select(slot => new Probe(slot.Key.Cpu, slot.NewestFor(slot.Key.Cpu)!)),
        ];
    }

    /// <summary>Boots two cores of it, and returns what went wrong.</summary>
    /// <param name="supply">Gives the boot its kernel or its flash.</param>
    /// <param name="isFaultKnown">Whether an error about the whole file would only repeat what reading it has found.</param>
    public Obstacle? FindObstacle(Func<Boot, Boot> supply, bool isFaultKnown)
    {
        var package = new PackageSpec(Cpu.Signature, Running, [new CoreGroup(Cores: 2, ThreadsPerCore: 1)])
        {
            PlatformId = Cpu.PlatformId,
        };
        BootReport report = supply(new Boot(new MachineSpec("probe", Cpu.Vendor, [package]))).Run();

        // A missed patch comes with its cause, and another error about a processor is the next best.
        Finding? failure = report.Findings
            .Where(finding => finding.Severity == Severity.Error && (finding.Processors.Count > 0 || !isFaultKnown))
            .Where(finding => finding.Code != FindingCode.NotAsReleased)
            .MaxBy(finding => (finding.Code == FindingCode.PatchMissed, finding.Processors.Count > 0));
        return failure?.Code switch
        {
            null => null,
            FindingCode.PatchMissed => new(failure.Cause, failure.Remedy),
            _ => new($"In its model the boot fails with {failure.Code}: {failure.Summary}. {failure.Cause}",
                "Take that patch out of the file."),
        };
    }
}

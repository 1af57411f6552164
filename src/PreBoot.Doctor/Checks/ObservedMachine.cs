using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Doctor;

/// <summary>The system's processors, as machines for the model.</summary>
internal sealed class ObservedMachine(RunningSystem running)
{
    public Vendor Vendor { get; } = running.Vendor!.Value;

    /// <summary>Each with the lowest revision that one of its processors runs.</summary>
    public IReadOnlyList<ObservedPackage> Packages { get; } = new PackageBuilder().Build(running.Processors);

    public bool IsPlatformIdUnknown => Vendor.HasPlatformIds && Packages.Any(package => package.PlatformId is null);

    /// <summary>What may stand for a platform id that is not known.</summary>
    public IEnumerable<int> PlatformIds => Enumerable.Range(0, IsPlatformIdUnknown ? HostProcessors.PlatformIdCount : 1);

    public uint RevisionOf(CpuSignature signature) =>
        Packages.Where(package => package.Signature == signature).Min(package => package.Revision) ?? 0;

    /// <summary>The machine as it runs now.</summary>
    public MachineSpec ToSpec(int platformId) => new("this computer", Vendor,
    [
        .. Packages.Select(package => new PackageSpec(package.Signature, package.Revision ?? 0, package.CoreGroups)
        {
            PlatformId = package.PlatformId ?? platformId,
        }),
    ]);

    /// <summary>The machine as its firmware leaves it, where the kernel's log tells that.</summary>
    public MachineSpec ToSpecAtHandOff(int platformId) => Restart(
        ToSpec(platformId),
        cpu => cpu.Signature == Packages[0].Signature ? running.Log.FirmwareRevision : null);

    /// <summary>The same machine, with another revision for some kinds of processor.</summary>
    public static MachineSpec Restart(MachineSpec spec, Func<CpuIdentity, uint?> revisionOf) => spec with
    {
        Packages =
        [
            .. spec.Packages.Select(package => package with
            {
                Revision = revisionOf(new(spec.Vendor, package.Signature, package.PlatformId)) ?? package.Revision,
            }),
        ],
    };
}

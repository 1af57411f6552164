using PreBoot.Firmware;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

/// <summary>The standard loader against the CpuMpPei of Debian's OVMF.</summary>
public class CpuMpPeiComparisonTests
{
    [Test]
    public void The_standard_loader_ends_where_CpuMpPei_ends()
    {
        PeiBinary pcd = PeiBinary.Load($"{DebianPackage.Ovmf4M}:PcdPeim");
        PeiBinary cpuMp = PeiBinary.Load($"{DebianPackage.Ovmf4M}:CpuMpPei");
        int cases = int.TryParse(Environment.GetEnvironmentVariable("PREBOOT_LOADER_CASES"), out int asked) ? asked : 150;
        int updated = 0, missed = 0;

        GeneratedFlash.Boots.Holds(
            boot =>
            {
                BootReport ours = boot.Run();
                Boot real = boot.With(pcd).With(cpuMp);
                updated += ours.Groups.Any(group => group.Outcome == ProcessorOutcome.Updated) ? 1 : 0;
                missed += ours.Groups.Any(group => group.Outcome == ProcessorOutcome.Missed) ? 1 : 0;

                // Our shadow PPI has our rules in it, so CpuMpPei also gets the region as it is, to choose from by its own.
                Boot unfiltered = real.Replace<ShadowMicrocodeModule>(() => new WholeRegion());
                Assert.That(Revisions(real.Run()), Is.EqualTo(Revisions(ours)), ours.ToString);
                Assert.That(Revisions(unfiltered.Run()), Is.EqualTo(Revisions(ours)), ours.ToString);
                return true;
            },
            cases);

        Assert.That(new[] { updated, missed }, Has.All.GreaterThan(cases / 10), "The generator no longer reaches both ends.");
    }

    private static uint[] Revisions(BootReport report) => [.. report.Evidence.Machine.Processors.Select(cpu => cpu.Revision)];

    private sealed class WholeRegion : PeiModule, IShadowMicrocodePpi
    {
        public override IReadOnlyList<PpiId> Produces => [Ppis.ShadowMicrocode];

        public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
        {
            await pei.InstallPpiAsync(Ppis.ShadowMicrocode, this);
            return EfiStatus.Success;
        }

        public ValueTask<EfiResult<MicrocodeRegion>> ShadowMicrocodeAsync(
            FirmwareServices services, IReadOnlyCollection<CpuIdentity> processors)
        {
            FlashHob flash = services.FindHob<FlashHob>()!;
            return new(flash.ImageRegions.Append(flash.LooseRegion).Single(region => region.Size > 0));
        }
    }
}

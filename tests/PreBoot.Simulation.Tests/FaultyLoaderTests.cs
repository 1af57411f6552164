using PreBoot.Firmware;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

/// <summary>Mistakes that real loaders have shipped, each in a few lines.</summary>
public class FaultyLoaderTests
{
    private delegate ValueTask Load(PeiServices pei, IMpServices2 mp, IReadOnlyList<ShadowedPatch> patches);

    private static IEnumerable<TestCaseData> Loaders =>
    [
        Faulty("the BSP takes the newest patch and the APs the first", "desktop", "PB0511", async (_, mp, patches) =>
            await mp.StartupAllCpusAsync(cpu => OnFirstThread(cpu, cpu.IsBsp ? patches[^1] : patches[0]))),

        Faulty("the platform id is read on AMD", "amd-server", "PB0606", async (_, mp, _) =>
            await mp.StartupAllApsAsync(async cpu => await cpu.ReadMsrAsync(Msr.PlatformId))),

        Faulty("what is left of an erased patch is trusted for its header", "desktop", "PB0510", async (pei, mp, patches) =>
        {
            await pei.Cpu.WriteMemoryAsync(patches[^1].DataAddress, new byte[1024]);
            await mp.StartupAllCpusAsync(cpu => OnFirstThread(cpu, patches[^1]));
        }),

        Faulty("an AP reports through PEI services", "desktop", "PB0601", async (pei, mp, patches) =>
            await mp.StartupAllCpusAsync(async cpu =>
            {
                await OnFirstThread(cpu, patches[^1]);
                if (await cpu.ReadRevisionAsync() != patches[^1].Revision)
                {
                    pei.Report(new Finding("X", Severity.Note, "load failed", "", ""));
                }
            })),

        Faulty("an AP that is already current ends the search for all", "desktop", "PB0512", async (pei, mp, patches) =>
        {
            bool searchFailed = false;
            await pei.Cpu.LoadPatchAsync(patches[^1].Address);
            await mp.StartupAllApsAsync(async cpu =>
            {
                searchFailed |= await cpu.ReadRevisionAsync() >= patches[^1].Revision;
                if (!searchFailed)
                {
                    await OnFirstThread(cpu, patches[^1]);
                }
            });
        }),

        Faulty("AMD siblings skip their load", "amd-server", "PB0514", async (_, mp, patches) =>
            await mp.StartupAllCpusAsync(cpu => OnFirstThread(cpu, patches[^1]))),

        Faulty("a pointer is kept after the patches have moved", "desktop", "PB0602", async (pei, mp, patches) =>
        {
            await pei.Cpu.LoadPatchAsync(patches[^1].Address);
            await pei.Cpu.WriteMemoryAsync(pei.AllocatePages(1).Value, patches[^1].Patch.Bytes);
            pei.FreePages(patches[0].Address);
            await mp.StartupAllApsAsync(cpu => OnFirstThread(cpu, patches[^1]));
        }),
    ];

    [TestCaseSource(nameof(Loaders))]
    public void The_mistake_is_named_and_its_seed_replays_it(Boot boot, string code) =>
        AssertFoundAndReplayed(boot, boot.Explore(100), code);

    [Test]
    public void A_race_that_most_seeds_miss_is_found_within_1000_runs()
    {
        // The lock is tested and then set, where it needs one atomic exchange. Second threads come late, so it mostly holds.
        Boot boot = BootWith("desktop", async (pei, mp, patches) =>
        {
            ulong locks = pei.AllocatePages(1).Value;
            await mp.StartupAllCpusAsync(async cpu =>
            {
                ulong coreLock = locks + (4 * (ulong)cpu.Location.Core);
                for (int leaf = 0; leaf < 8 * cpu.Location.Thread; leaf++)
                {
                    await cpu.CpuidAsync((uint)leaf);
                }

                if (await cpu.ReadUInt32Async(coreLock) == 0)
                {
                    await cpu.WriteUInt32Async(coreLock, 1);
                    await cpu.LoadPatchAsync(patches[^1].Address);
                }
            });
        });

        Exploration exploration = boot.Explore(1000);

        Assert.That(exploration.FailedRuns, Is.InRange(1, 100));
        AssertFoundAndReplayed(boot, exploration, "PB0603");
    }

    [Test]
    public void A_procedure_that_spins_on_the_host_fails_and_does_not_hang()
    {
        using var release = new ManualResetEventSlim();
        Boot boot = BootWith("desktop", async (_, mp, _) => await mp.StartupThisApAsync(Block, 2)) with
        {
            Patience = TimeSpan.FromSeconds(1),
        };

        BootReport report = boot.Run();
        release.Set();

        Assert.That(report.Findings.WithCode("PB0610").Processors, Is.EqualTo(new[] { 2 }));

        ValueTask Block(Processor cpu)
        {
            release.Wait();
            return default;
        }
    }

    [Test]
    public void A_shadow_in_boot_services_memory_does_not_survive_S3()
    {
        Boot boot = BootWith("desktop", async (pei, mp, patches) =>
        {
            var copy = new MicrocodeRegion(pei.AllocatePages(1).Value, patches[^1].Patch.Size);
            await pei.Cpu.WriteMemoryAsync(copy.Address, patches[^1].Patch.Bytes);
            await mp.StartupAllCpusAsync(cpu => OnFirstThread(cpu, patches[^1]));
            pei.CreateHob(new MicrocodePatchHob(copy, [0, 0, 0, 0]));
        });

        Assert.That(boot.Run().Findings.Codes(), Is.Empty);
        Assert.That(boot.Then(new S3Resume()).Run().Findings.Codes(), Is.EqualTo("PB0602"));
    }

    private static void AssertFoundAndReplayed(Boot boot, Exploration exploration, string code)
    {
        ExploredFailure? failure =
            exploration.Failures.FirstOrDefault(each => each.Findings.Any(finding => finding.Code == code));
        Assert.That(failure, Is.Not.Null, exploration.ToString());

        BootReport replay = (boot with { Schedule = failure.Schedule }).Run();
        Assert.That(
            replay.Failures.Select(finding => finding.Message),
            Is.EqualTo(failure.Findings.Select(finding => finding.Message)));
    }

    private static ValueTask OnFirstThread(Processor cpu, ShadowedPatch patch) =>
        cpu.Location.Thread == 0 ? cpu.LoadPatchAsync(patch.Address) : default;

    private static TestCaseData Faulty(string mistake, string machine, string code, Load load) =>
        new TestCaseData(BootWith(machine, load), code).SetArgDisplayNames(mistake);

    private static Boot BootWith(string machine, Load load) =>
        new Boot(machine) { Microcode = PatchSet.Of([new SyntheticPatch(0x506e3, 0xd0).ToIntel(), .. Samples.Microcode.Patches]) }
            .Replace<MicrocodeLoaderModule>(() => new Loader(load));

    private sealed class Loader(Load load) : PeiModule
    {
        public override IReadOnlyList<PpiId> Consumes => [Ppis.MpServices2, Ppis.ShadowMicrocode];

        public override async ValueTask<EfiStatus> EntryAsync(PeiServices pei)
        {
            var shadow =
                await pei.LocatePpi(Ppis.ShadowMicrocode).Value.ShadowMicrocodeAsync(pei, [await pei.Cpu.ReadIdentityAsync()]);
            await load(pei, pei.LocatePpi(Ppis.MpServices2).Value, await shadow.Value.ReadPatchesAsync(pei.Cpu));
            return EfiStatus.Success;
        }
    }
}

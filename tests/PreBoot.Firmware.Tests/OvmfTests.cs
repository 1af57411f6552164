using System.Globalization;
using PreBoot.Hardware;
using PreBoot.Microcode;
using PreBoot.Simulation;

namespace PreBoot.Firmware.Tests;

[Category("Ovmf")]
public class OvmfTests
{
    private static IEnumerable<TestCaseData> Recordings => Corpus.Root is null
        ? [new TestCaseData("").Ignore("Needs the recordings of OVMF: set PREBOOT_CORPUS to the corpus folder.")]
        : Directory.GetFiles(Corpus.PathOf("recorded"), "ovmf-*.tsv").Order()
            .Select(path => new TestCaseData(Path.GetFileName(path)));

    [TestCaseSource(nameof(Recordings))]
    public void The_protocol_answers_as_OVMF_did(string recording) =>
        Replay(recording, (boot, calls) => boot.Start().RunDriver(dxe => calls(dxe, dxe.MpServices)).Report());

    [TestCaseSource(nameof(Recordings))]
    public void The_PPI_answers_as_OVMF_did(string recording) =>
        Replay(recording, (boot, calls) => boot.With((pei, mp) => calls(pei, mp)).Run());

    [TestCaseSource(nameof(Recordings))]
    public void The_PPI_of_the_real_CpuMpPei_answers_as_OVMF_did(string recording)
    {
        foreach (int bits in (int[])[32, 64])
        {
            Replay(recording, (boot, calls) => Debian.With(boot, bits).With((pei, mp) => calls(pei, mp)).Run());
        }
    }

    private static void Replay(string recording, Func<Boot, Func<FirmwareServices, IMpServices, ValueTask>, BootReport> run)
    {
        string[] lines = File.ReadAllLines(Corpus.PathOf($"recorded/{recording}"));
        string[] expected = [.. lines.Where(line => line is [>= '0' and <= '9', ..])];
        var topology = OvmfReplay.Pairs(lines[0])
            .ToDictionary(pair => pair.Key, pair => int.Parse(pair.Value, CultureInfo.InvariantCulture));
        var package = new PackageSpec(0x506e3, 0xc2, topology["cores"], topology["threads"]) { PlatformId = 1 };
        var boot = new Boot(new MachineSpec("ovmf", Vendor.Intel, [.. Enumerable.Repeat(package, topology["sockets"])]));
        for (ulong seed = 0; seed < 4; seed++)
        {
            List<string> actual = [];
            BootReport report = run(boot with { Schedule = new Schedule(seed) }, async (services, mp) =>
            {
                var replay = new OvmfReplay(services.Machine, mp);
                foreach (string row in expected)
                {
                    actual.Add(await replay.ReplayAsync(row));
                }
            });

            Assert.That(actual, Is.EqualTo(expected).And.Not.Empty, report.ToString());
            Assert.That(report.Findings, Is.Empty);
        }
    }
}

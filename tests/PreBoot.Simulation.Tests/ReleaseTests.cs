using System.Text.RegularExpressions;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public partial class ReleaseTests
{
    [Test]
    public void Every_kind_of_processor_in_a_release_ends_on_the_newest_revision_that_iucode_tool_lists()
    {
        PatchSet release = MicrocodeReader.Read(Corpus.NewerIntelRelease);
        var listed =
            from match in Listed()
                .Matches(Tool.Require("iucode_tool", "iucode-tool").Succeed("-q", "-L", Corpus.NewerIntelRelease).Output)
            let numbers = match.Groups.Values.Skip(1).Select(field => Convert.ToUInt32(field.Value, 16)).ToArray()
            from platformId in Enumerable.Range(0, 8)
            where numbers[1] == 0 || (numbers[1] & (1 << platformId)) != 0
            group numbers[2] by (Signature: numbers[0], PlatformId: platformId);

        Assert.That(listed.Count(), Is.GreaterThan(400));
        foreach (var kind in listed)
        {
            var package = new PackageSpec(kind.Key.Signature, 0, 2, 2) { PlatformId = kind.Key.PlatformId };
            BootReport report = new Boot(new MachineSpec("test", Vendor.Intel, [package])) { Microcode = release }.Run();

            Assert.That(
                (report.Ok, report.Groups.Single().RevisionAfter),
                Is.EqualTo((true, kind.Max())),
                $"{kind.Key}: {report}");
            Assert.That(
                report.Shadow.Patches.Select(patch => patch.Revision).Distinct(),
                Is.EquivalentTo(kind.Distinct()),
                $"{kind.Key}");
        }
    }

    [Test]
    public void The_AMD_server_loads_AMDs_own_patch_on_every_thread()
    {
        BootSession session =
            new Boot("amd-server") { Microcode = MicrocodeReader.Read(Corpus.PathOf("amd/linux-firmware")) }.Start();

        Assert.That(session.Machine.Loads.Select(load => load.Processor), Is.EquivalentTo(Enumerable.Range(0, 32)));
        Assert.That(
            (session.Report().Findings.Codes(), session.Report().Groups.Single().RevisionAfter),
            Is.EqualTo(("", 0x0a0011d5u)));
    }

    [Test]
    public void Every_processor_that_AMDs_script_lists_gets_that_revision()
    {
        // Each is one above a cutoff in Linux's arch/x86/kernel/cpu/microcode/amd.c, so the revision before cannot reach it.
        uint[] firstNewlySigned =
        [
            0x0860010f, 0x08608109, 0x08701035, 0x08a0000b, 0x0a00820f, 0x0a201030, 0x0a201213, 0x0a40410a, 0x0a500014,
            0x0a70410a, 0x0a70800a, 0x0a70c00a,
        ];
        IEnumerable<string> recorded = File.ReadLines(Corpus.PathOf("recorded/amd-patches.tsv")).Skip(1);
        foreach (string[] row in recorded.Select(line => line.Split('\t')))
        {
            int[] numbers = [.. row[1..5].Select(field => Convert.ToInt32(field, 16))];
            uint revision = (uint)numbers[3];
            var package = new PackageSpec(CpuSignature.From(numbers[0], numbers[1], numbers[2]).Value, revision - 1, 1, 2);
            BootReport report = new Boot(new MachineSpec("test", Vendor.Amd, [package]))
            {
                Microcode = MicrocodeReader.Read(Corpus.PathOf(row[0])),
            }.Run();

            uint expected = firstNewlySigned.Contains(revision) ? revision - 1 : revision;
            Assert.That(report.Groups.Single().RevisionAfter, Is.EqualTo(expected), $"{string.Join(' ', row)}: {report}");
        }
    }

    [TestCase("two-socket")]
    [TestCase("desktop")]
    [TestCase("hybrid-laptop")]
    public void The_built_in_machines_update_on_a_real_release(string machine)
    {
        BootReport report = new Boot(machine) { Microcode = MicrocodeReader.Read(Corpus.NewerIntelRelease), Strict = true }.Run();

        Assert.That(report.Ok && report.Groups.All(group => group.Outcome == ProcessorOutcome.Updated), report.ToString());
    }

    [GeneratedRegex(@"sig 0x(\w+), pf_mask 0x(\w+), [\d-]+, rev 0x(\w+)")]
    private static partial Regex Listed();
}

using System.Text;
using CsCheck;
using PreBoot.Hardware;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

internal sealed class DumpImportTests
{
    private const string IntelLeaf0 = "CPUID 00000000: 0000000B-756E6547-6C65746E-49656E69 [GenuineIntel]";
    private const string AmdLeaf0 = "CPUID 00000000: 00000001-68747541-444D4163-69746E65";

    // Made up: two packages of two cores of two threads, with the MSRs of the first processor only.
    private static readonly string TwoSockets = string.Concat(Enumerable.Range(0, 8).Select(apic => $"""
        ------[ Logical CPU #{apic} ]------

        {IntelLeaf0}
        CPUID 00000001: 00050654-{apic:X2}040800-00000000-10000000
        CPUID 00000003: 00000000-00000000-00000000-00000000
        CPUID 00000007: 00000001-00000002-00000003-00000004 [SL 01] [a remark]
        CPUID 0000000B: 00000001-00000002-00000100-{apic:X8}
        CPUID 0000000B: 00000002-00000004-00000201-{apic:X8}

        """)) + """
        ------[ MSR Registers ]------
        MSR 00000017: 001C-0000-0000-0000 [PlatID = 7]
        MSR 0000008B: 0200-0059-0000-0000
        """;

    // The expected values are the dumps' own "allcpu" and MSR lines, and the newest revisions that the vendors' tools list.
    [TestCase("AuthenticAMD0A10F11_K19_Genoa_02_CPUID", 32, 16, 0xa10f11u, 0, 0x0a101111u, 0x0a101148u)]
    [TestCase("AuthenticAMD0B40F40_K20_GraniteRidge_03_CPUID", 16, 8, 0xb40f40u, 0, 0x0b40400cu, 0x0b40400cu)]
    [TestCase("GenuineIntel0050654_SkylakeXeon_CPUID11", 56, 28, 0x50654u, 0, 0x02000059u, 0x02007006u)]
    [TestCase("GenuineIntel00506E3_Skylake_CPUID", 4, 4, 0x506e3u, 1, 0x1bu, 0xf0u)]
    [TestCase("GenuineIntel00806F8_SapphireRapids_05_CPUID", 40, 20, 0x806f8u, 1, 0x2b000390u, 0x2b000650u)]
    [TestCase("GenuineIntel0090672_AlderLake_03_CPUID", 24, 16, 0x90672u, 1, 0x1fu, 0x3du)]
    [TestCase("GenuineIntel00A06D1_GraniteRapids_03_CPUID", 48, 24, 0xa06d1u, 1, 0x010001d0u, 0x010001d0u)]
    public void A_real_dump_imports_and_boots(
        string name, int processors, int cores, uint signature, int platformId, uint before, uint after)
    {
        MachineDefinition machine =
            MachineFile.Parse(MachineImport.FromFile(Corpus.PathOf($"cpuid-dumps/{name}.txt"), keepLeaves: true).Text);
        PackageSpec package = machine.Spec.Packages.Single();
        PatchSet releases = MicrocodeReader.Read(Corpus.NewerIntelRelease, Corpus.PathOf("amd/linux-firmware"));

        BootReport report = new Boot(machine) { Microcode = releases }.Run();

        Assert.That(
            (package.ProcessorCount, package.CoreCount, package.Signature.Value, package.PlatformId, package.Revision),
            Is.EqualTo((processors, cores, signature, platformId, before)));
        Assert.That(
            report.Groups.Select(group => group.RevisionAfter).Distinct(),
            Is.EqualTo(new[] { after }),
            report.ToString());
    }

    [Test]
    public void A_package_without_MSRs_takes_those_of_its_like_and_the_file_says_so()
    {
        ImportedMachine imported = MachineImport.FromText(TwoSockets, "dump.txt");

        Assert.That(Summarize(imported), Is.EqualTo("0x00050654/7/0x2000059/2x2 0x00050654/7/0x2000059/2x2 PB0364"));
        Assert.That(imported.Text, Does.Contain("count = 2").And.Contain("# note PB0364").And.Not.Contain("cpuid"));
    }

    [Test]
    public void Leaves_are_kept_on_request_but_for_empty_ones()
    {
        IReadOnlyList<CpuidLeaf> leaves =
            MachineFile.Parse(MachineImport.FromText(TwoSockets, "dump", keepLeaves: true).Text).Spec.Packages[0].CpuidLeaves;

        Assert.That(
            leaves.Select(leaf => $"{leaf.Leaf:x}.{leaf.Subleaf}"),
            Is.EqualTo(new[] { "0.0", "1.0", "7.1", "b.0", "b.1" }));
        Assert.That(leaves[2].Value, Is.EqualTo(new CpuidResult(1, 2, 3, 4)));
    }

    [Test]
    public void Every_layout_and_encoding_reads_alike(
        [Values("utf-8", "utf-16", "utf-16BE")] string encodingName, [Values(": ", " :", "  \t", " ")] string separator)
    {
        using var folder = new TempFolder();
        var encoding = Encoding.GetEncoding(encodingName);
        string text = $"My server\n\n{TwoSockets.Replace(": ", separator, StringComparison.Ordinal).ToLowerInvariant()}"
            .ReplaceLineEndings("\r\n");

        ImportedMachine imported =
            MachineImport.FromFile(folder.Write("dump", [.. encoding.Preamble, .. encoding.GetBytes(text)]));

        Assert.That(imported.Text, Is.EqualTo(MachineImport.FromText(TwoSockets, "dump").Text));
    }

    [Test]
    public void Hybrid_cores_become_groups_in_the_order_of_the_dump()
    {
        string dump = string.Concat(new[] { (0, 0x40), (1, 0x40), (8, 0x20), (10, 0x20), (12, 0x20) }.Select(cpu => $"""
            CPU {cpu.Item1}:
               0x00000000 0x00: eax=0x00000020 ebx=0x756e6547 ecx=0x6c65746e edx=0x49656e69
               0x00000001 0x00: eax=0x00090672 ebx=0x00000000 ecx=0x00000000 edx=0x10000000
               0x00000007 0x00: eax=0x00000000 ebx=0x00000000 ecx=0x00000000 edx=0x00008000
               0x0000001a 0x00: eax=0x{cpu.Item2:x}000001 ebx=0x00000000 ecx=0x00000000 edx=0x00000000
               0x0000001f 0x00: eax=0x00000001 ebx=0x00000002 ecx=0x00000100 edx=0x{cpu.Item1:x8}
               0x0000001f 0x01: eax=0x00000007 ebx=0x00000005 ecx=0x00000201 edx=0x{cpu.Item1:x8}

            """));

        Assert.That(
            Summarize(MachineImport.FromText(dump, "-")),
            Is.EqualTo("0x00090672/0/0x0/1x2Performance+3x1Efficiency PB0360 PB0361"));
    }

    [TestCase(IntelLeaf0, "00000673-00000000-00000000-00000000", "", "0x00000673/0/0x0/1x1 0x00000673/0/0x0/1x1 PB0360 PB0361")]
    [TestCase(IntelLeaf0, "00000F25-0#020000-00000000-10000000", "", "0x00000f25/0/0x0/1x2 PB0360 PB0361")]
    [TestCase(IntelLeaf0, "000006F6-0#020000-00000000-10000000", "00000004: 04000121", "0x000006f6/0/0x0/2x1 PB0360 PB0361")]
    [TestCase(IntelLeaf0, "00000F25-00020000-00000000-10000000", "", "0x00000f25/0/0x0/2x1 PB0360 PB0361 PB0362")]
    [TestCase(AmdLeaf0, "00100F42-0#040000-00000000-10000000", "80000008: 00003030", "0x00100f42/0/0x0/2x1 PB0361 PB0363")]
    public void Processors_from_before_leaf_0xB_find_their_places(string leaf0, string leaf1, string more, string expected)
    {
        string processor =
            $"{leaf0}\nCPUID 00000001: {leaf1}\n{(more == "" ? "" : $"CPUID {more}-00000000-00002003-00000000")}\n";

        Assert.That(
            Summarize(MachineImport.FromText(processor.Replace('#', '0') + processor.Replace('#', '1'), "-")),
            Is.EqualTo(expected));
    }

    [TestCase("", "PB0350", null)]
    [TestCase("CPU 0:\n   vendor_id = \"GenuineIntel\"", "PB0350", null)]
    [TestCase($"{IntelLeaf0}\nCPUID 00000001: 00050654-000408", "PB0351", 2)]
    [TestCase($"\n{IntelLeaf0}\n", "PB0351", 2)]
    [TestCase("CPUID 00000001: 00050654-00000000-00000000-00000000", "PB0351", 1)]
    [TestCase($"{IntelLeaf0}\nMSR 0000008B: 0200-0059", "PB0351", 2)]
    [TestCase("processor : 0\nBogoMIPS : 48.00", "PB0351", 1)]
    [TestCase("processor : 0\nvendor_id : GenuineIntel\ncpu family : 6\nmodel : 300\nstepping : 1", "PB0351", 4)]
    [TestCase("processor : 0\nvendor_id : HygonGenuine\ncpu family : 24\nmodel : 0\nstepping : 1", "PB0352", null)]
    public void What_cannot_be_imported_is_refused_with_its_line(string text, string code, int? line)
    {
        Finding finding = Assert.Throws<PreBootException>(() => MachineImport.FromText(text, "dump"))!.Findings.Single();

        Assert.That((finding.Code, finding.Location!.Line), Is.EqualTo((code, line)));
    }

    [Test]
    public void A_name_stays_text_in_the_machine_file()
    {
        const string Name = "a\"b\\c\nvendor = 1\u001b";

        Assert.That(MachineFile.Parse(MachineImport.FromText(TwoSockets, $"{Name}.txt").Text).Spec.Name, Is.EqualTo(Name));
    }

    [Test]
    public void A_damaged_dump_gives_a_finding_or_a_valid_machine_file() =>
        Gen.Select(Gen.Int[0, TwoSockets.Length - 1], Gen.Char["0F1 \n-:["]).Array[1, 12].Holds(edits =>
        {
            char[] text = [.. TwoSockets];
            Array.ForEach(edits, edit => text[edit.Item1] = edit.Item2);
            try
            {
                return MachineFile.Parse(MachineImport.FromText(new string(text), "dump", keepLeaves: true).Text)
                    .Spec.ProcessorCount <= 8;
            }
            catch (PreBootException exception)
            {
                return exception.Findings is [{ Code: "PB0351" or "PB0352" }];
            }
        });

    /// <summary>Each package as signature, platform id, revision and cores, and then the codes of the notes.</summary>
    internal static string Summarize(ImportedMachine imported) => string.Join(' ', MachineFile.Parse(imported.Text).Spec.Packages
        .Select(package => $"{package.Signature}/{package.PlatformId}/{Hex.Number(package.Revision)}/" + CoresOf(package))
        .Concat(imported.Notes.Select(note => note.Code)));

    private static string CoresOf(PackageSpec package) => string.Join('+', package.CoreGroups.Select(
        group => $"{group.Cores}x{group.ThreadsPerCore}{(group.Type == CoreType.Uniform ? "" : group.Type)}"));
}

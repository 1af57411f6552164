using System.Text;
using CsCheck;
using PreBoot.Hardware;
using PreBoot.Microcode;

namespace PreBoot.Simulation.Tests;

public class MachineFileTests
{
    private const string Head = "vendor = \"intel\"\n[[packages]]\nsignature = 0x506e3\nrevision = 0xc2\n";

    private static readonly string Fixture = Repository.PathOf("tests/PreBoot.Simulation.Tests/Fixtures/format-1.toml");

    [Test]
    public void The_registers_of_format_1_are_read_whole()
    {
        MachineSpec spec = MachineFile.Load(Fixture.Replace(".toml", "-registers.toml", StringComparison.Ordinal)).Spec;

        Assert.That(
            spec.Registers.Select(register => (register.Space, register.Address, register.Size, register.Value, register.Kind)),
            Is.EquivalentTo(new (AddressSpace, ulong, int, ulong, RegisterKind)[]
            {
                (AddressSpace.Port, 0x1808, 4, 0, RegisterKind.AcpiTimer),
                (AddressSpace.Mmio, 0xfed00000, 0x400, 0x8086a201, RegisterKind.Storage),
                (AddressSpace.Pci, (0x1f << 15) | (2 << 12) | 8, 4, 0x31, RegisterKind.Constant),
            }));
    }

    [Test]
    public void Format_1_is_read_whole()
    {
        MachineDefinition machine = MachineFile.Load(Fixture);
        PackageSpec first = machine.Spec.Packages[0], hybrid = machine.Spec.Packages[2];

        Assert.That(
            (machine.Spec.Name, machine.Spec.MemorySize, machine.MaxProcessors, machine.Spec.ProcessorCount),
            Is.EqualTo(("everything", 512L << 20, 64, 12)));
        Assert.That(
            first.CpuidLeaves,
            Is.EqualTo(
                new CpuidLeaf[] { new(7, 0, new(1, 2, 3, 4)), new(7, 0, new(0, 0, 0, 0x404)) { FromRevision = 0x02000100 } }));
        Assert.That(
            (first.HasStaging, hybrid.Signature.Value, hybrid.PlatformId, hybrid.Revision),
            Is.EqualTo((true, 0x906a3u, 7, 0x421u)));
        Assert.That(
            hybrid.CoreGroups,
            Is.EqualTo(new CoreGroup[] { new(1, 2, CoreType.Performance), new(2, 1, CoreType.Efficiency) }));
        Assert.That(
            machine.Spec.Msrs.Single(),
            Is.EqualTo(new MsrDefinition(new(0x774), "IA32_HWP_REQUEST", Scope.Thread) { ResetValue = 0x8000000000000001 }));
        Assert.That(
            machine.Events.Where(each => each is not (HotAdd or LateLoad)),
            Is.EqualTo(
                new MachineEvent[] { new SwitchBsp(2), new DisableAp(12), new S3Resume(), new EnableAp(12), new HotRemove(1) }));
        Assert.That(machine.Faults.Where(fault => fault is not Watchpoint), Is.EqualTo(new Fault[]
        {
            new ProcessorFault(ProcessorFaultKind.RefusesPatch, 3) { During = Stage.LateLoad },
            new AllocationFault(2) { Owner = "shadow" },
            new FlashFault(0x100, 1) { InPatchFor = new(0x806ec) },
            new StagingFault(StagingFaultKind.NoAnswer, 1),
        }));
    }

    [Test]
    public void Format_1_boots_and_meets_its_expectations()
    {
        MachineDefinition machine = MachineFile.Load(Fixture);

        BootReport report = new Boot(machine with { Events = [.. machine.Events.SkipLast(1)] }) { Strict = true }.Run();

        Assert.That(report.Ok, report.ToString());
    }

    [TestCase(Head + "cores = 2\nthreads_per_core = 2", "PB0302", 6, 1, "a slip for 'threads-per-core'")]
    [TestCase(Head + "core = 2", "PB0302", 5, 1, "a slip for 'cores'")]
    [TestCase(Head + "cores = 2\n  colour = 2", "PB0302", 6, 3, "The keys here are")]
    [TestCase(Head, "PB0303", 2, 1, "Add cores = 4")]
    [TestCase(Head + "cores = 0", "PB0304", 5, 9, "from 1 to 4096")]
    [TestCase(Head + "cores = \"2\"", "PB0304", 5, 9, "It is \"2\"")]
    [TestCase(Head + "cores = 2\nplatform-id = 8", "PB0304", 6, 15, "from 0 to 7")]
    [TestCase(Head + "cores = 2\n[[events]]\ndo = \"switch-bsp\"\nprocessor = 2", "PB0304", 8, 13, "from 0 to 1")]
    [TestCase(Head + "cores = 2\n[[events]]\ndo = \"reboot\"", "PB0304", 7, 6, "\"hot-add\"")]
    [TestCase(Head + "cores = 2\ncores = 3", "PB0301", 6, 1, "already set, on line 5")]
    [TestCase(Head + "cores = ", "PB0301", 5, 9, "for a value")]
    [TestCase(Head + "cores = 4096\ncount = 17", "PB0305", 2, 1, "69632 processors")]
    [TestCase("vendor = \"intel\"\n[packages]\ncores = 1", "PB0304", 2, 1, "[[packages]]")]
    [TestCase("format = 2", "PB0306", 1, 10, "Upgrade")]
    public void A_mistake_gets_its_line_column_and_cause(string text, string code, int line, int column, string words)
    {
        Finding finding = Assert.Throws<PreBootException>(() => MachineFile.Parse(text, "m.toml"))!.Findings.Single();

        Assert.That(
            (finding.Code, finding.Location),
            Is.EqualTo((code, new Location("m.toml", Line: line, Column: column))),
            finding.Message);
        Assert.That(finding.Message, Does.Contain(words));
    }

    [TestCase("a = ", "[")]
    [TestCase("a = ", "{ a = ")]
    [TestCase("", "a.")]
    public void Deep_nesting_does_not_overflow_the_stack(string start, string level) =>
        Assert.Throws<PreBootException>(
            () => MachineFile.Parse(start + string.Concat(Enumerable.Repeat(level, 100_000)) + "a = 1"));

    [Test]
    public void A_backslash_at_the_very_end_is_a_syntax_error() =>
        Assert.That(
            Assert.Throws<PreBootException>(() => MachineFile.Parse("name = \"a\\"))!.Findings.Codes(), Is.EqualTo("PB0301"));

    [TestCase("utf-8")]
    [TestCase("utf-16")]
    [TestCase("utf-16BE")]
    public void A_file_from_Windows_in_capitals_reads_like_a_clean_one(string encodingName)
    {
        using var folder = new TempFolder();
        var encoding = Encoding.GetEncoding(encodingName);
        string text = "Vendor = \"Intel\"\r\n\r\n[[Packages]]\r\nSIGNATURE = 0x506E3\r\nrevision = 0xC2\r\ncores = 2\r\n";

        MachineSpec spec =
            MachineFile.Load(folder.Write("pc.toml", [.. encoding.GetPreamble(), .. encoding.GetBytes(text)])).Spec;

        Assert.That((spec.Name, spec.Packages[0].Signature.Value, spec.ProcessorCount), Is.EqualTo(("pc", 0x506e3u, 2)));
    }

    [Test]
    public void Any_edit_is_either_read_or_refused_with_a_line()
    {
        string text = File.ReadAllText(Fixture);
        Gen.Select(Gen.Int[0, text.Length - 9], Gen.Int[0, 8], Gen.String[Gen.Char["[]{}=.,\"'#\n -0x9fa\\"], 0, 4]).Holds(
            edit =>
            {
                try
                {
                    return MachineFile.Parse(text.Remove(edit.Item1, edit.Item2).Insert(edit.Item1, edit.Item3))
                        .Spec.ProcessorCount > 0;
                }
                catch (PreBootException exception)
                {
                    return exception.Findings.Single().Location?.Line > 0;
                }
            },
            cases: 1000);
    }

    [Test]
    public void The_sample_files_are_current_and_marked_as_synthetic()
    {
        foreach ((string name, byte[] bytes) in Samples.Files)
        {
            Assert.That(
                File.ReadAllBytes(Repository.PathOf($"firmware-images/samples/{name}")),
                Is.EqualTo(bytes),
                "Run: preboot samples firmware-images/samples --overwrite");
        }

        Assert.That(Samples.Microcode.Patches.Select(patch => patch.IsSynthetic), Is.Not.Empty.And.All.True);
    }

    [Test]
    public void Every_machine_file_in_the_repository_is_built_in() => Assert.That(
        Directory.GetFiles(Repository.PathOf("firmware-images/machines")).Select(Path.GetFileNameWithoutExtension),
        Is.EquivalentTo(MachineFile.BuiltInNames));

    [Test]
    public void Packages_that_share_an_engine_cannot_start_on_different_revisions()
    {
        const string Package = "[[packages]]\nsignature = 0x50654\ncores = 1\nrevision = ";
        static MachineDefinition Parse(string scope) =>
            MachineFile.Parse($"vendor = 'intel'\nupdate-scope = '{scope}'\n{Package}1\n{Package}2");

        Finding finding = Assert.Throws<PreBootException>(() => Parse("platform")).Findings.Single();

        Assert.That((finding.Code, finding.Location!.Line), Is.EqualTo(("PB0305", (int?)2)));
        Assert.Throws<ArgumentException>(() => _ = new Machine(Parse("package").Spec with { UpdateScope = Scope.Platform }));
    }

    [TestCase(8, "PB0303")]
    [TestCase(20, "PB0301")]
    public void Nesting_over_the_limit_is_refused_before_any_key_is_read(int depth, string code)
    {
        string text = $"a = {new string('[', depth)}{new string(']', depth)}";

        Assert.That(Assert.Throws<PreBootException>(() => MachineFile.Parse(text)).Findings.Single().Code, Is.EqualTo(code));
    }
}

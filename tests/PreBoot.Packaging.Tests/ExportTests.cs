using PreBoot.Images;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Packaging.Tests;

public sealed class ExportTests
{
    private static readonly string[] Formats = [.. ExportFormats.Keys.Except(["boot-elf"])];

    private TempFolder folder = null!;

    private string Output => folder.PathOf("out");

    [SetUp]
    public void CreateFolder() => folder = new();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public void Every_format_reads_back_to_the_same_patches_and_verifies([ValueSource(nameof(Formats))] string format)
    {
        Patch largestZen5 = new SyntheticPatch(0xb40f40, 0x0b404031) { Size = 0x3820 }.ToAmd();
        Patch[] patches = [.. Both, largestZen5, Amd(0x100f42, 0x010000db)];

        Exporter.Run(Request(patches) with { Format = ValueSyntax.ParseFormat(format)!.Value });

        var report = VerificationReport.Of([Output]);
        Assert.That(report.Findings, Is.Empty);
        Assert.That(report.Patches.Hashes().Distinct(), Is.EquivalentTo(patches.Hashes()));
    }

    [Test]
    public void Vendor_releases_read_back_from_every_format([ValueSource(nameof(Formats))] string format)
    {
        string[] inputs = [Corpus.NewerIntelRelease, .. format == "dat" ? [] : (string[])[Corpus.PathOf("amd")]];

        Exporter.Run(new(inputs, ValueSyntax.ParseFormat(format)!.Value, Output));

        PatchSet readBack = MicrocodeReader.Read(Output).EnsureWhole();
        Assert.That(PatchDiff.Of(MicrocodeReader.Read(inputs).Patches, readBack.Patches).Changes, Is.Empty);
    }

    [Test]
    public void iucode_tool_finds_in_our_archive_what_it_selects_from_the_release()
    {
        Tool iucodeTool = Tool.Require("iucode_tool", "iucode-tool");
        Exporter.Run(new([Corpus.NewerIntelRelease], ExportFormat.Cpio, Output));

        Assert.That(Selected("-tr", Output), Is.EqualTo(Selected(Corpus.NewerIntelRelease)).And.Not.Empty);

        IEnumerable<string> Selected(params string[] arguments) =>
            iucodeTool.Succeed(["-q", "-l", .. arguments]).Output.Split('\n')
                .Where(line => line.Contains("sig 0x", StringComparison.Ordinal))
                .Select(line => line[line.IndexOf("sig", StringComparison.Ordinal)..].Split(", size")[0]).Distinct();
    }

    [Test]
    public void The_order_of_the_inputs_does_not_show_in_the_output(
        [Values("elf", "linux-builtin", "cpio", "flash")] string format)
    {
        ExportRequest request =
            Request([.. Both, Amd(0x830f10, 0x0830107c)]) with { Format = ValueSyntax.ParseFormat(format)!.Value };

        Exporter.Run(request);
        Exporter.Run(request with { Inputs = [.. request.Inputs.Reverse(), .. request.Inputs], Output = folder.PathOf("again") });

        Assert.That(File.ReadAllBytes(folder.PathOf("again")), Is.EqualTo(File.ReadAllBytes(Output)));
    }

    [TestCase(nameof(ExportFormat.Dir), "intel-ucode/06-bf-02")]
    [TestCase(nameof(ExportFormat.Split), "intel_000b06f2_07_0000003d.bin")]
    public void An_extended_signature_gets_a_file_of_its_own(string format, string name)
    {
        Exporter.Run(Request(AlderLake) with { Format = Enum.Parse<ExportFormat>(format) });

        Assert.That(File.ReadAllBytes(Path.Combine(Output, name)), Is.EqualTo(AlderLake.Raw()));
    }

    [Test]
    public void A_folder_split_by_primary_signature_only_is_named()
    {
        folder.Write("intel-ucode/06-97-02", AlderLake.Raw());

        Assert.That(VerificationReport.Of([folder.Root]).Findings.Single().Cause, Does.Contain("06-bf-02 (it is in 06-97-02)"));
        Assert.That(VerificationReport.Of([folder.PathOf("intel-ucode/06-97-02")]).Findings, Is.Empty);
    }

    [Test]
    public void The_newest_is_kept_for_each_platform_and_each_side_of_the_cutoff()
    {
        Patch[] patches =
        [
            Intel(0x601, 3, 0x01), Intel(0x601, 2, 0x03), Intel(0x601, 1, 0x03),
            Amd(0xa00f11, 0x0a0011df), Amd(0xa00f11, 0x0a0011de), Milan, Amd(0xa00f11, 0x0a0011d1),
        ];

        Assert.That(Revisions(new(), patches), Is.EqualTo(new uint[] { 3, 2, 0x0a0011d5, 0x0a0011df }));
        Assert.That(Revisions(new() { AllRevisions = true }, patches), Has.Length.EqualTo(7));
        Assert.That(Revisions(new() { PlatformIds = [0], Vendor = Vendor.Intel }, patches), Is.EqualTo(new uint[] { 3 }));
        Assert.That(Revisions(new() { Revisions = [1] }, patches), Is.EqualTo(new uint[] { 1 }));
        Assert.That(Revisions(new() { Processors = [new(Vendor.Intel, new(0x601), 1)] }, patches), Is.EqualTo(new uint[] { 2 }));
    }

    [Test]
    public void Dates_are_inclusive_and_apply_before_the_newest_is_chosen()
    {
        Patch[] patches = [.. Enumerable.Range(1, 3)
            .Select(day => new SyntheticPatch(0x601, (uint)day) { Date = new(2020, 10, day) }.ToIntel())];

        Assert.That(Revisions(new() { Until = new(2020, 10, 2) }, patches), Is.EqualTo(new uint[] { 2 }));
        Assert.That(Revisions(new() { Since = new(2020, 10, 2), AllRevisions = true }, patches), Is.EqualTo(new uint[] { 2, 3 }));
    }

    [Test]
    public void A_signature_selects_through_extended_tables() =>
        Assert.That(Revisions(new() { Signatures = [new(0xb06f2)] }, Both), Is.EqualTo(new[] { AlderLake.Revision }));

    [Test]
    public void An_image_for_a_host_that_has_no_patch_warns_and_is_not_written_when_strict([Values] bool strict)
    {
        ExportResult result = Exporter.Run(
            Request(Both) with { Filter = new() { Processors = [new(Vendor.Intel, new(0x806ec))] }, Strict = strict });

        Assert.That(result.Findings.Single().Summary, Is.EqualTo("no patch for 0x000806ec"));
        Assert.That((result.IsWritten, File.Exists(Output)), Is.EqualTo((!strict, !strict)));
    }

    [Test]
    public void A_newly_signed_patch_without_the_older_one_is_explained() =>
        Assert.That(Exporter.Run(Request(Amd(0xa00f11, 0x0a0011de))).Findings.Single().Cause,
            Does.Contain("0x0a0011de (cutoff 0x0a0011da)"));

    [Test]
    public void One_revision_with_two_contents_warns()
    {
        Patch other = new SyntheticPatch(0x506e3, 0xf0) { PlatformMask = 0x36, Size = 4096 }.ToIntel();

        Assert.That(Exporter.Run(Request(Skylake, Skylake, other)).Findings.Labels(), Is.EqualTo(new[] { "warning PB0240" }));
    }

    [Test]
    public void An_object_over_Xens_limit_warns([Values(8 << 20, (8 << 20) + 1024)] int size)
    {
        ExportResult result =
            Exporter.Run(Request(new SyntheticPatch(0x601, 1) { Size = size }.ToIntel()) with { Format = ExportFormat.Elf });

        Assert.That(result.Findings.Labels(), Is.EqualTo(size > 8 << 20 ? new[] { "warning PB0251" } : []));
    }

    [Test]
    public void Damage_stops_an_export_unless_it_is_to_be_skipped([Values] bool skip)
    {
        byte[] damaged = Bundle.Build([Skylake, AlderLake]);
        damaged[100]++;

        ExportResult result = Exporter.Run(new([folder.Write("in", damaged)], ExportFormat.Bin, Output) { SkipDamaged = skip });

        Assert.That(result.Findings.Labels(), Is.EqualTo(new[] { skip ? "warning PB0103" : "error PB0103" }));
        Assert.That(File.Exists(Output) ? File.ReadAllBytes(Output) : null, Is.EqualTo(skip ? AlderLake.Raw() : null));
    }

    [Test]
    public void An_initrd_that_a_kernel_would_pass_over_is_mended_in_place()
    {
        byte[] broken = Compress("gzip", Archive(($"./{AmdPath}", Bundle.Build([Milan]))));
        folder.Write("out", broken);

        Exporter.Run(new([Output], ExportFormat.Cpio, Output) { Initrd = Output, Overwrite = true });

        Assert.That(File.ReadAllBytes(Output), Is.EqualTo(EarlyArchive.Build([Milan]).Concat(broken)));
        Assert.That(VerificationReport.Of([Output]).Findings.Labels(), Is.EqualTo(new[] { "note PB0232" }));
    }

    [TestCase("256K", 256 << 10)]
    [TestCase("1MiB", 1 << 20)]
    [TestCase("0x3b000", 0x3b000)]
    [TestCase("4096", 4096)]
    [TestCase("1000", null)]
    [TestCase("0", null)]
    [TestCase("4KB", null)]
    [TestCase("4294967295M", null)]
    public void A_slot_size_is_whole_KiB(string text, int? size) =>
        Assert.That(ValueSyntax.ParseSlotSize(text), Is.EqualTo(size));

    [TestCase("0x000506E3", 0x506e3u)]
    [TestCase("06-5e-03", 0x506e3u)]
    [TestCase("19-01-01", 0xa00f11u)]
    [TestCase("06-5e", null)]
    [TestCase("06-5e-10", null)]
    [TestCase("", null)]
    public void A_signature_is_a_number_or_a_file_name(string text, uint? value) =>
        Assert.That(ValueSyntax.ParseSignature(text)?.Value, Is.EqualTo(value));

    /// <summary>Puts each patch in a file of its own, AMD's bare.</summary>
    private ExportRequest Request(params Patch[] patches) =>
        new([.. patches.Select((patch, index) => folder.Write($"in/{index}", patch.Raw()))], ExportFormat.Cpio, Output);

    private uint[] Revisions(PatchFilter filter, Patch[] patches)
    {
        Exporter.Run(Request(patches) with { Filter = filter, Overwrite = true });
        return [.. MicrocodeReader.Read(Output).Patches.Select(patch => patch.Revision)];
    }
}

using System.Text;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public class InitrdTests
{
    private static readonly byte[] Early = EarlyArchive.Build(Both);
    private static readonly byte[] Root = Archive(("init", [.. "#!/bin/sh\n"u8]));

    private static Tool Cpio => Tool.Require("cpio", "cpio");

    private static IEnumerable<TestCaseData> MissedByKernels()
    {
        byte[] intel = Skylake.Raw(), container = Bundle.Build([Milan]);
        yield return Case("dot slash", () => Archive(($"./{IntelPath}", intel)), "path must be exactly");
        yield return Case("leading slash", () => Archive(($"/{AmdPath}", container)), "path must be exactly");
        yield return Case("lower case", () => Archive((IntelPath.ToLowerInvariant(), intel)), "path must be exactly");
        yield return Case("vendor's name", () => Archive(("kernel/x86/microcode/06-5e-03", intel)), "path must be exactly");
        yield return Case(
            "behind gzip", () => [.. Pad(Compress("gzip", Root)), .. Archive((IntelPath, intel))], "after the gzip data at 0x0");
        yield return Case("inside zstd", () => Compress("zstd", Archive((IntelPath, intel))), "compressed with zstd");
        yield return Case("second file", () => [.. Early, .. Archive((IntelPath, Intel(0x506e3, 0xf1).Raw()))], "only the first");
        yield return Case("odd offset", () => [.. Root, 0, 0, .. Archive((IntelPath, intel))], "multiples of 4");
        yield return Case("behind text", () => [.. Root, .. "note"u8, .. Archive((IntelPath, intel))], "no newc archive");
        yield return Case("text first", () => [.. "note"u8, .. Archive((IntelPath, intel))], "does not begin");
        yield return Case("compressed member", () => Archive((IntelPath, Compress("xz", intel))), "compressed or text");
        yield return Case("wrong vendor", () => Archive((IntelPath, container)), "belongs in " + AmdPath);
        yield return Case("bare AMD", () => Archive((AmdPath, Milan.Raw())), "need a container");
        yield return Case("odc", () => WithGnuCpio("odc", intel), "-H newc");
        yield return Case("binary cpio", () => WithGnuCpio("bin", intel), "-H newc");

        static TestCaseData Case(string name, Func<byte[]> build, string cause) =>
            new TestCaseData(build, cause).SetArgDisplayNames(name);

        static byte[] Pad(byte[] bytes) => [.. bytes, .. new byte[bytes.Length.AlignUp(512) - bytes.Length]];
    }

    [Test]
    public void An_empty_early_file_is_named_costs_no_patch_and_hides_a_later_one()
    {
        PatchSet set = Read([.. Archive((IntelPath, [])), .. EarlyArchive.Build([Skylake])]);

        Assert.That((set.IsWhole, set.Patches.Count), Is.EqualTo((true, 1)));
        Assert.That(set.Findings.Labels(), Is.EqualTo(new[] { "warning PB0233", "warning PB0230" }));
        Assert.That(set.Findings[1].Cause, Does.Contain("GenuineIntel.bin at offset 0x"));
    }

    [Test]
    public void A_main_archive_in_an_unsupported_compression_leaves_the_early_one_readable()
    {
        PatchSet set = Read([.. EarlyArchive.Build([Skylake]), .. new byte[] { 0x89 }, .. "LZO\0"u8]);

        Assert.That((set.IsWhole, set.Patches.Count, set.Findings.Labels().Single()), Is.EqualTo((true, 1, "warning PB0221")));
    }

    [TestCase("x/ucode.cpio", "preboot export x/ucode.cpio --format cpio -o mended.cpio")]
    [TestCase("(standard input)", "preboot export - --format cpio -o ucode.cpio")]
    public void The_command_in_a_remedy_reads_the_input_and_does_not_write_it(string source, string command) =>
        Assert.That(ImageFindings.RebuildCommand(source), Is.EqualTo(command));

    [TestCaseSource(nameof(MissedByKernels))]
    public void Microcode_that_a_kernel_would_miss_is_read_but_fails_verification(Func<byte[]> build, string cause)
    {
        byte[] initrd = build();

        PatchSet set = Read(initrd);
        Finding error = Verify(initrd).Single(finding => finding.Severity == Severity.Error);

        Assert.That(set.Patches, Is.Not.Empty);
        Assert.That(set.Findings.Labels(), Has.Member("warning PB0230").And.None.StartsWith("error"));
        Assert.That(error.Cause, Does.Contain(cause));
    }

    [Test]
    public void GNU_cpio_unpacks_our_archive()
    {
        using var folder = new TempFolder();

        ToolResult result =
            (Cpio with { Input = EarlyArchive.Build(Both, modified: 1_700_000_000), WorkingDirectory = folder.Root })
            .Succeed("--extract", "--preserve-modification-time", "--quiet");

        Assert.That(result.Errors, Is.Empty);
        Assert.That(File.ReadAllBytes(folder.PathOf(IntelPath)), Is.EqualTo(Skylake.Raw().Concat(AlderLake.Raw())));
        Assert.That(File.ReadAllBytes(folder.PathOf(AmdPath)), Is.EqualTo(AmdContainer.Build([Milan])));
        Assert.That(File.GetLastWriteTimeUtc(folder.PathOf(IntelPath)),
            Is.EqualTo(new DateTime(2023, 11, 14, 22, 13, 20, DateTimeKind.Utc)));
    }

    [Test]
    public void Our_archive_is_aligned_and_lets_another_follow()
    {
        Assert.That(Early.AsSpan().IndexOf(Skylake.Bytes.Span) % 16, Is.Zero);
        Assert.That(Early.AsSpan().IndexOf("DMA\0"u8) % 16, Is.Zero);
        Assert.That(Early.Length % 512, Is.Zero);
        Assert.That(Verify([.. Early, .. Root]), Is.Empty);
    }

    [Test]
    public void An_archive_from_GNU_cpio_is_read_and_its_alignment_is_only_verified([Values("newc", "crc")] string format)
    {
        byte[] archive = WithGnuCpio(format, Skylake.Raw());

        AssertHolds(Read(archive), Skylake);
        Assert.That(Verify(archive).Labels(), Is.EqualTo(new[] { "warning PB0231" }));
    }

    /// <summary>Kernels are packed so. Dense calls make sure that some span the end of any piece that is read.</summary>
    [Test]
    public void An_xz_stream_with_the_x86_filter_is_unpacked_whole()
    {
        byte[] code = [.. Enumerable.Range(0, 100_000).SelectMany(index => (byte[])[0xE8, (byte)index, 1, 0, 0, 0x90, 0x90])];

        Decompressed unpacked = Compression.Decompress(Compress("xz --x86 --lzma2=preset=0", code), new PatchOrigin("f"));

        Assert.That(unpacked.Content.Span.SequenceEqual(code));
    }

    [Test]
    public void A_full_initrd_gives_its_early_microcode_and_its_firmware_files(
        [Values("gzip", "xz", "zstd", "lz4 -l")] string command)
    {
        byte[] root = Archive(
            ("usr/bin/sh", Noise(3000)),
            ("usr/lib/firmware/amd-ucode/README", [.. "Notes.\n"u8]),
            ("usr/lib/firmware/intel-ucode/06-97-02.zst", Compress("zstd", AlderLake.Raw())));

        PatchSet set = Read(
            [.. Root, .. EarlyArchive.Build([Skylake]), .. Compress(command, root), .. new byte[3], .. Compress(command, Root)]);

        AssertHolds(set, Skylake, AlderLake);
        Assert.That(
            set.Patches.Select(patch => patch.Origin.Source),
            Is.EqualTo(new[] { $"f:{IntelPath}", "f:usr/lib/firmware/intel-ucode/06-97-02.zst" }));
    }

    [Test]
    public void Stray_bytes_in_the_microcode_file_warn_a_reader_and_fail_verification()
    {
        byte[] initrd = Archive((IntelPath, [.. Skylake.Raw(), .. new byte[16]]));

        Assert.That(Read(initrd).Findings.Labels(), Is.EqualTo(new[] { "warning PB0106" }));
        Assert.That(Verify(initrd).Labels(), Is.EqualTo(new[] { "error PB0106" }));
    }

    [Test]
    public void Verification_names_every_defect()
    {
        byte[] damaged = Skylake.Raw();
        damaged[100]++;

        byte[] initrd =
            Archive(($"./{AmdPath}", Bundle.Build([Milan])), (IntelPath, [.. damaged, .. damaged, .. AlderLake.Raw()[..100]]));

        Assert.That(Verify(initrd).Select(finding => finding.Code), Is.EqualTo(new[] { "PB0230", "PB0103", "PB0103", "PB0101" }));
    }

    [Test]
    public void An_initrd_without_microcode_says_so() =>
        Assert.That(Read(Compress("gzip", Root)).Findings.Single().Summary, Is.EqualTo("no microcode in this initrd"));

    [Test]
    public void An_archive_cut_anywhere_but_between_members_is_not_whole()
    {
        int trailerName = Early.AsSpan().IndexOf("TRAILER!!!"u8);
        int[] afterFiles = [Early.AsSpan().IndexOf(Encoding.ASCII.GetBytes(AmdPath)) - 110, trailerName - 110];

        Assert.That(Enumerable.Range(0, trailerName + 10).Where(length => Read(Early[..length]).IsWhole), Is.EqualTo(afterFiles));
        Assert.That(Verify(Early[..afterFiles[1]]).Labels(), Is.EqualTo(new[] { "note PB0225" }));
    }

    [TestCase(0, "not the next header")]
    [TestCase(20, "not hexadecimal")]
    public void A_damaged_header_is_named_with_its_offset(int offset, string cause)
    {
        int trailer = Early.AsSpan().IndexOf("TRAILER!!!"u8) - 110;
        byte[] damaged = [.. Early];
        damaged[trailer + offset] = (byte)'g';

        Finding finding = Read(damaged).Findings.Single();

        Assert.That((finding.Code, finding.Location!.Offset), Is.EqualTo(("PB0220", trailer)));
        Assert.That(finding.Cause, Does.Contain(cause));
    }

    private static byte[] WithGnuCpio(string format, byte[] content)
    {
        using var folder = new TempFolder();
        folder.Write(IntelPath, content);
        return (Cpio with { Input = Encoding.ASCII.GetBytes(IntelPath + "\n"), WorkingDirectory = folder.Root })
            .Succeed("-o", "-H", format).Bytes;
    }
}

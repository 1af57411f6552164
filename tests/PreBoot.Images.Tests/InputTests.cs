using System.Text;
using PreBoot.Microcode;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

public sealed class InputTests
{
    private TempFolder folder = null!;

    [SetUp]
    public void CreateFolder() => folder = new();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public void Text_reads_alike_in_every_encoding_and_line_ending(
        [Values("utf-8", "utf-16", "utf-16BE", "utf-32", "utf-32BE")] string name, [Values] bool hasMark,
        [Values("\n", "\r\n", "\r")] string end)
    {
        var encoding = Encoding.GetEncoding(name);
        byte[] bytes = [.. hasMark ? encoding.GetPreamble() : [], .. encoding.GetBytes($"a = 1 # é{end}b{end}")];

        Assert.That(TextFile.Decode(bytes, "f"), Is.EqualTo("a = 1 # é\nb\n"));
    }

    [Test]
    public void A_comment_in_a_legacy_code_page_is_tolerated_and_binary_is_not()
    {
        Assert.That(TextFile.Decode([(byte)'#', 0xA9, (byte)'\n'], "f"), Is.EqualTo("#©\n"));
        Assert.That(Refusal(() => TextFile.Decode("one\ntwo\0three"u8, "f")).Headline, Is.EqualTo("f:2: not a text file"));
    }

    [Test]
    public void What_cannot_be_read_is_named_with_its_cause()
    {
        using (FileStream sparse = File.Create(folder.PathOf("huge")))
        {
            sparse.SetLength(Limits.FileSize + 1L);
        }

        Assert.That(Refusal(() => InputFile.Read(folder.PathOf("absent"))).Code, Is.EqualTo("PB0200"));
        Assert.That(Refusal(() => InputFile.Read("")).Code, Is.EqualTo("PB0200"));
        Assert.That(Refusal(() => InputFile.Read(folder.Root)).Code, Is.EqualTo("PB0202"));
        Assert.That(Refusal(() => InputFile.Read(folder.PathOf("huge"))).Summary, Is.EqualTo("more than 1 GiB in one file"));
    }

    [Test]
    public void A_pipe_is_read_to_its_end()
    {
        string pipe = folder.PathOf("pipe");
        byte[] content = Noise(100_000);
        Tool.Require("mkfifo", "coreutils").Succeed(pipe);
        Task writer = Task.Run(() =>
        {
            using var stream = new FileStream(pipe, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
            stream.Write(content);
        });

        Assert.That(InputFile.Read(pipe).ToArray(), Is.EqualTo(content));
        writer.Wait();
    }

    [Test]
    public void A_folder_is_read_in_name_order_past_licences_pipes_hidden_files_and_circular_links()
    {
        Patch[] patches = [.. Enumerable.Range(0, 40).Select(index => Intel(0x506e3, (uint)index))];
        foreach (Patch patch in patches.Reverse())
        {
            folder.Write($"sub/{patch.Revision:d2}", patch.Raw());
        }

        folder.Write("LICENSE", "Some terms.\n");
        folder.Write(".hidden", Milan.Raw());
        Tool.Require("mkfifo", "coreutils").Succeed(folder.PathOf("pipe"));
        Directory.CreateSymbolicLink(folder.PathOf("sub/up"), "..");

        PatchSet set = MicrocodeReader.Read(folder.Root);

        Assert.That(set.Patches.Hashes(), Is.EqualTo(patches.Hashes()));
        Assert.That(
            set.Findings.Single(), Has.Property("Severity").EqualTo(Severity.Note).And.Property("Cause").Contains("LICENSE"));
    }

    [Test]
    public void Beside_a_vendor_folder_no_other_folder_is_read()
    {
        folder.Write("intel-ucode/06-5e-03", Skylake.Raw());
        folder.Write("intel-ucode-with-caveats/06-97-02", AlderLake.Raw());

        PatchSet set = MicrocodeReader.Read(folder.Root);

        Assert.That(set.Patches.Hashes(), Is.EqualTo(new[] { Skylake.Sha256 }));
        Assert.That(set.Findings.Single().Summary, Is.EqualTo("skipped intel-ucode-with-caveats"));
    }

    [TestCase("06-5e-03", 0)]
    [TestCase("06-5e-03", 2048)]
    [TestCase("microcode_amd_fam19h.bin", 2048)]
    public void A_wiped_file_with_a_microcode_name_is_damage_and_not_a_licence(string name, int length)
    {
        folder.Write("06-97-02", AlderLake.Raw());
        folder.Write(name, Noise(length));

        Assert.That(MicrocodeReader.Read(folder.Root).IsWhole, Is.False);
    }

    [Test]
    public void A_folder_without_microcode_is_an_error() =>
        Assert.That(MicrocodeReader.Read(folder.Root).Findings.Labels(), Is.EqualTo(new[] { "error PB0207" }));

    [Test]
    public void Patches_are_found_at_any_offset_of_an_unknown_binary()
    {
        byte[] bytes = [.. Noise(1001), .. Skylake.Raw(), .. Noise(77), .. Bundle.Build([Milan]), .. Noise(50_000),
            .. Milan.Raw(), .. Noise(30_000)];

        PatchSet set = Read(bytes);

        Assert.That(set.Patches.Hashes(), Is.EqualTo(new Patch[] { Skylake, Milan, Milan }.Hashes()));
        Assert.That(set.Patches[0].Origin.Offset, Is.EqualTo(1001));
        Assert.That(set.Findings.Labels(), Is.EqualTo(new[] { "note PB0223" }));
    }

    [Test]
    public void Noise_holds_no_patch() =>
        Assert.That(Read(Noise(32 << 20)).Findings.Labels(), Is.EqualTo(new[] { "error PB0100" }));

    [Test]
    public void A_bundle_whose_first_header_is_damaged_is_not_merely_searched([Values(0, 8, 11, 20)] int offset)
    {
        byte[] bytes = Bundle.Build([Skylake, AlderLake]);
        bytes[offset] ^= 0x40;

        Assert.That(Read(bytes).Findings.Select(finding => finding.Severity), Has.Member(Severity.Error));
    }

    [Test]
    public void A_README_in_front_of_a_container_is_named_and_fails_verification()
    {
        byte[] bytes = [.. "AMD microcode\n"u8, .. Bundle.Build([Milan])];

        Assert.That(Read(bytes).Findings.Single().Summary, Is.EqualTo("14 stray bytes"));
        Assert.That(Verify(bytes).Labels(), Is.EqualTo(new[] { "error PB0106" }));
    }
}

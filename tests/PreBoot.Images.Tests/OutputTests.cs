using System.Runtime.Versioning;
using static PreBoot.Images.Tests.Samples;

namespace PreBoot.Images.Tests;

[UnsupportedOSPlatform("windows")]
public sealed class OutputTests
{
    private const int NoSpaceLeft = 28;

    private TempFolder folder = null!;

    private IEnumerable<string> Entries =>
        Directory.GetFileSystemEntries(folder.Root, "*", SearchOption.AllDirectories)
            .Select(path => Path.GetRelativePath(folder.Root, path));

    [SetUp]
    public void CreateFolder() => folder = new();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public void A_full_disk_leaves_the_old_file_and_nothing_else()
    {
        string path = folder.Write("out", "old");

        var refusal = Refusal(() => OutputFile.Write(path, overwrite: true, stream =>
        {
            stream.Write(Noise(200_000));
            throw new IOException("full", NoSpaceLeft);
        }));

        Assert.That(refusal.Cause, Is.EqualTo("No space left on device."));
        Assert.That(File.ReadAllText(path), Is.EqualTo("old"));
        Assert.That(Entries, Is.EqualTo(new[] { "out" }));
    }

    [Test]
    public void A_file_that_appears_during_the_write_is_not_replaced()
    {
        Refusal(() => OutputFile.Write(folder.PathOf("out"), overwrite: false, _ => folder.Write("out", "theirs")));

        Assert.That(File.ReadAllText(folder.PathOf("out")), Is.EqualTo("theirs"));
    }

    [Test]
    public void A_link_at_the_output_is_refused_or_replaced_but_never_followed([Values] bool dangles)
    {
        string target = dangles ? folder.PathOf("target") : folder.Write("target", "kept"), link = folder.PathOf("link");
        File.CreateSymbolicLink(link, target);

        Assert.That(Refusal(() => OutputFile.Write(link, overwrite: false, _ => { })).Code, Is.EqualTo("PB0210"));
        OutputFile.Write(link, overwrite: true, stream => stream.Write("new"u8));

        Assert.That(File.ReadAllText(link), Is.EqualTo("new"));
        Assert.That(File.Exists(target) ? File.ReadAllText(target) : null, Is.EqualTo(dangles ? null : "kept"));
    }

    [Test]
    public void A_replaced_file_stays_as_private_as_it_was()
    {
        string path = folder.Write("initrd", "keys");
        File.SetUnixFileMode(path, UnixFileMode.UserRead | UnixFileMode.UserWrite);

        OutputFile.Write(path, overwrite: true, stream => stream.Write("new"u8));

        Assert.That(File.GetUnixFileMode(path), Is.EqualTo(UnixFileMode.UserRead | UnixFileMode.UserWrite));
    }

    [TestCase("pipe", "PB0212")]
    [TestCase(".", "PB0212")]
    [TestCase("new/", "PB0212")]
    [TestCase("absent/out", "PB0213")]
    public void A_path_that_can_be_no_file_is_refused_even_with_overwrite(string name, string code)
    {
        Tool.Require("mkfifo", "coreutils").Succeed(folder.PathOf("pipe"));

        Assert.That(Refusal(() => OutputFile.Check(folder.PathOf(name), overwrite: true)).Code, Is.EqualTo(code));
    }

    [TestCase("in/06-5e-03", nameof(ExportFormat.Bin))]
    [TestCase("alias/06-5e-03", nameof(ExportFormat.Bin))]
    [TestCase(".", nameof(ExportFormat.Dir))]
    public void An_input_is_not_replaced_under_any_of_its_names(string output, string format)
    {
        folder.Write("intel-ucode/06-5e-03", Skylake.Raw());
        Directory.CreateSymbolicLink(folder.PathOf("in"), "intel-ucode");
        Directory.CreateSymbolicLink(folder.PathOf("alias"), "in");
        var request = new ExportRequest([folder.PathOf("in")], Enum.Parse<ExportFormat>(format), folder.PathOf(output));

        Assert.That(Refusal(() => Exporter.Run(request with { Overwrite = true })).Code, Is.EqualTo("PB0211"));
    }

    [Test]
    public void One_file_in_the_way_keeps_a_whole_folder_from_being_written()
    {
        folder.Write("intel-ucode/06-bf-02", "theirs");

        var refusal = Refusal(() => OutputFolder.Write(folder.Root, FileLayouts.ForKernel(Both), overwrite: false));

        Assert.That(refusal.Code, Is.EqualTo("PB0210"));
        Assert.That(Entries, Is.EquivalentTo(new[] { "intel-ucode", "intel-ucode/06-bf-02" }));
    }

    [Test]
    public void A_linked_subfolder_is_not_written_through()
    {
        Directory.CreateDirectory(folder.PathOf("elsewhere"));
        Directory.CreateDirectory(folder.PathOf("out"));
        Directory.CreateSymbolicLink(folder.PathOf("out/intel-ucode"), "../elsewhere");

        Refusal(() => OutputFolder.Write(folder.PathOf("out"), FileLayouts.ForKernel(Both), overwrite: true));

        Assert.That(Directory.GetFileSystemEntries(folder.PathOf("elsewhere")), Is.Empty);
    }

    [TestCase(nameof(ExportFormat.Dir), "out/intel-ucode/06-5e-03")]
    [TestCase(nameof(ExportFormat.Split), "out/intel_000506e3_36_000000f0.bin")]
    public void Names_inside_an_archive_do_not_choose_where_files_go(string format, string expected)
    {
        string input = folder.Write("in", Archive(("../escaped", Skylake.Raw()), (folder.PathOf("absolute"), Skylake.Raw())));

        Exporter.Run(new([input], Enum.Parse<ExportFormat>(format), folder.PathOf("out")));

        Assert.That(Entries.Where(name => File.Exists(folder.PathOf(name))), Is.EquivalentTo(new[] { "in", expected }));
    }
}

using System.Text.Json.Nodes;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

/// <summary><c>list</c>, <c>verify</c>, <c>diff</c> and <c>export</c>, as a script would run them.</summary>
public sealed class PackagingTests
{
    private static readonly Patch Old = new SyntheticPatch(0x506e3, 0xc2) { PlatformMask = 0x36 }.ToIntel();
    private static readonly Patch New =
        new SyntheticPatch(0x506e3, 0xf0) { PlatformMask = 0x36, Date = new(2021, 11, 12), Size = 256 << 10 }.ToIntel();

    private TempFolder folder = null!;

    private Tool PreBoot => Tool.PreBoot with { WorkingDirectory = folder.Root };

    [SetUp]
    public void CreateFiles()
    {
        folder = new();
        folder.Write("old", Old.Bytes.Span);
        folder.Write("new", New.Bytes.Span);
        folder.Write("damaged", [.. Old.Bytes.Span, .. New.Bytes.Span[..^1], 0]);
        folder.Write("cut", [.. Old.Bytes.Span, .. New.Bytes.Span[..100]]);
        folder.Write("padded", [.. Old.Bytes.Span, .. new byte[16]]);
        folder.Write("text", "No patches here.\n");
    }

    [TearDown]
    public void DeleteFiles() => folder.Dispose();

    [TestCase("list old padded", 0)]
    [TestCase("list damaged", 1)]
    [TestCase("list cut", 2)]
    [TestCase("list text", 2)]
    [TestCase("list absent", 2)]
    [TestCase("verify old new", 0)]
    [TestCase("verify padded", 1)]
    [TestCase("verify cut", 1)]
    [TestCase("verify text", 2)]
    [TestCase("diff new old", 0)]
    [TestCase("diff new old --strict", 1)]
    [TestCase("diff old new --strict", 0)]
    [TestCase("diff old cut", 2)]
    [TestCase("export padded --format bin -o out", 0)]
    [TestCase("export damaged --format bin -o out", 1)]
    [TestCase("export cut --format bin -o out", 2)]
    [TestCase("export cut --format bin -o out --skip-damaged", 0)]
    [TestCase("export old --format bin -o out --signature 06-55-04", 0)]
    [TestCase("export old --format bin -o out --signature 06-55-04 --strict", 1)]
    [TestCase("export old --format bin -o new", 2)]
    public void The_exit_status_tells_a_failed_check_from_unusable_input(string command, int status)
    {
        ToolResult result = PreBoot.Run(command.Split(' '));

        Assert.That(result.Status, Is.EqualTo(status), result.Errors);
        Assert.That(
            File.Exists(folder.PathOf("out")), Is.EqualTo(status == 0 && command.Contains("-o out", StringComparison.Ordinal)));
    }

    [TestCase("list old --jsn", "Unrecognized option '--jsn'")]
    [TestCase("diff old new --json --markdown", "either --json or --markdown")]
    [TestCase("export old -o out --format zip", "'zip' is not one of elf, boot-elf")]
    [TestCase("export old -o out --format bin --platform-id 1,8", "'8' is not a platform id")]
    [TestCase("export old -o out --format bin --since 01/02/2024", "is not a date such as")]
    [TestCase("export old -o out --format dat --slot-size 4K", "--slot-size goes only with --format bin or fv or flash")]
    [TestCase("export old -o out --format bin --host --machine desktop", "either --machine or --host")]
    [TestCase("export old -o - --format dir", "is not a folder")]
    [TestCase("export old -o out --format cpio --initrd text", "text: not an initrd")]
    public void Bad_usage_is_explained(string command, string message)
    {
        ToolResult result = PreBoot.Run(command.Split(' '));

        Assert.That((result.Status, result.Output), Is.EqualTo((2, "")));
        Assert.That(result.Errors, Does.Contain(message));
    }

    [Test]
    public void List_prints_the_intact_patches_of_standard_input_and_names_the_damaged_one()
    {
        ToolResult result = (PreBoot with { Input = File.ReadAllBytes(folder.PathOf("damaged")) }).Run("list", "-");

        Assert.That(result.Output, Is.EqualTo("""
            #  signature   name     f-m-s     mask  revision    minimum  date        bytes
            1  0x000506e3  Skylake  06-5e-03  0x36  0x000000c2  -        2000-01-01   2048
                from (standard input)

            """));
        Assert.That(result.Errors, Does.StartWith("error PB0103: (standard input), offset 0x800: bad checksum"));
    }

    [Test]
    public void A_file_name_stays_text()
    {
        folder.Write("[red]\e[2J", Old.Bytes.Span);

        Assert.That(PreBoot.Succeed("list", "[red]\e[2J").Output, Does.EndWith(" [red]\\u001b[2J\n"));
    }

    [Test]
    public void List_as_JSON_has_every_patch_with_its_hash_and_place()
    {
        JsonNode json = PreBoot.Succeed("list", "old", "new", "new", "--json").Json;

        string hash = Tool.Require("sha256sum", "coreutils").Succeed(folder.PathOf("new")).Output[..64];
        Assert.That((int)json["schemaVersion"]!, Is.EqualTo(1));
        Assert.That(json["patches"]!.AsArray(), Has.Count.EqualTo(3));
        Assert.That(json["patches"]![2]!.ToJsonString(), Does.StartWith(
            $$"""{"vendor":"intel","revision":"0x000000f0","date":"2021-11-12","size":262144,"sha256":"{{hash}}","source":"new","offset":0,"""
            + """
            "targets":[{"signature":"0x000506e3","platformMask":"0x36"}]
            """));
    }

    [Test]
    public void The_AMD_listing_agrees_with_AMDs_own_script()
    {
        string[] recorded = File.ReadAllLines(Corpus.PathOf("recorded/amd-patches.tsv"))[1..];

        JsonNode json = (Tool.PreBoot with { WorkingDirectory = Corpus.PathOf(".") })
            .Succeed(["list", "--json", .. recorded.Select(row => row.Split('\t')[0]).Distinct()]).Json;

        IEnumerable<string> listed =
            from patch in json["patches"]!.AsArray()
            from target in patch["targets"]!.AsArray()
            let cpu = new CpuSignature(Convert.ToUInt32((string)target["signature"]!, 16))
            select $"{patch["source"]}\t0x{cpu.Family:x2}\t0x{cpu.Model:x2}\t0x{cpu.Stepping:x2}\t"
                + $"{patch["revision"]}\t{patch["size"]}";
        Assert.That(listed, Is.EquivalentTo(recorded));
    }

    [Test]
    public void Verify_gives_every_defect_as_text_and_as_JSON()
    {
        ToolResult text = PreBoot.Run("verify", "damaged", "padded", "cut");
        JsonNode json = PreBoot.Run("verify", "damaged", "padded", "cut", "--json").Json;

        Assert.That(text.Output,
            Does.Contain("error PB0106: padded").And.Contain("FAILED: 3 patches").And.EndWith("3 errors, 0 warnings\n"));
        Assert.That((bool)json["ok"]!, Is.False);
        Assert.That(json["findings"]!.AsArray().Select(finding => (string)finding!["code"]!),
            Is.EqualTo(new[] { "PB0103", "PB0106", "PB0101" }));
    }

    [Test]
    public void Diff_prints_a_table_JSON_or_Markdown()
    {
        JsonNode change = PreBoot.Succeed("diff", "old", "new", "--json").Json["changes"]!.AsArray().Single()!;

        Assert.That($"{change["kind"]} {change["old"]!["revision"]} {change["new"]!["revision"]}",
            Is.EqualTo("upgraded 0x000000c2 0x000000f0"));
        Assert.That(PreBoot.Succeed("diff", "new", "old").Output,
            Does.Match("\ndowngraded .*0x000506e3 +Skylake .* 0x000000f0 +0x000000c2"));
        Assert.That(PreBoot.Succeed("diff", "old", "new", "--markdown").Output, Is.EqualTo("""
            Microcode: 1 upgraded, 0 unchanged.

            ### Upgraded

            | vendor | signature | name | f-m-s | mask | old | new | date | note |
            | --- | --- | --- | --- | --- | --- | --- | --- | --- |
            | Intel | 0x000506e3 | Skylake | 06-5e-03 | 0x36 | 0x000000c2 | 0x000000f0 | 2021-11-12 |  |

            """));
    }

    [Test]
    public void Export_says_what_went_in_and_keeps_that_out_of_a_piped_result()
    {
        ToolResult toFile = PreBoot.Succeed("export", "old", "new", "--format", "bin", "-o", "out");
        ToolResult piped = PreBoot.Succeed("export", "old", "new", "--format", "bin", "-o", "-");

        Assert.That(toFile.Output, Does.Contain("0x000000f0").And.Not.Contain("0x000000c2"));
        Assert.That(toFile.Errors, Is.EqualTo("Wrote 1 patch (256 KiB, 1 synthetic) for 1 signature to out as bin.\n"));
        Assert.That(piped.Bytes, Is.EqualTo(New.Bytes.ToArray()));
    }

    [Test]
    public void An_archive_is_dated_by_SOURCE_DATE_EPOCH()
    {
        Assert.That(Export("1700000000").Output, Does.StartWith("07070100000001000041ED0000000000000000000000026553F100"));
        Assert.That(Export("yesterday"), Has.Property("Status").EqualTo(2).And.Property("Errors").Contains("PB0254"));

        ToolResult Export(string epoch) =>
            (PreBoot with { Variables = new Dictionary<string, string> { ["SOURCE_DATE_EPOCH"] = epoch } })
                .Run("export", "old", "--format", "cpio", "-o", "-");
    }

    [TestCase("two-socket", "intel/20251111/intel-ucode", Vendor.Intel)]
    [TestCase("amd-server", "amd/linux-firmware", Vendor.Amd)]
    public void An_object_for_a_machine_holds_exactly_its_shadowed_region(string machine, string microcode, Vendor vendor)
    {
        JsonNode shadow = PreBoot.Succeed("boot", machine, "--microcode", Corpus.PathOf(microcode), "--json").Json["shadow"]!;

        PreBoot.Succeed("export", Corpus.PathOf(microcode), "--machine", machine, "--format", "elf", "-o", "ucode.o");

        Tool.Require("objcopy", "binutils").Succeed(
            "-O", "binary", "-j", BuiltinUcode.SectionName(vendor), folder.PathOf("ucode.o"), folder.PathOf("section"));
        byte[] section = File.ReadAllBytes(folder.PathOf("section"));
        Assert.That(section, Has.Length.EqualTo((int)shadow["size"]!).And.Not.Empty);
        Assert.That(
            PatchSet.Parse(section, "section").Patches.Select(patch => patch.Sha256),
            Is.EqualTo(shadow["patches"]!.AsArray().Select(patch => (string)patch!["sha256"]!)));
    }

    [Test]
    public void A_stock_kernel_loads_from_an_archive_built_from_bare_AMD_patches()
    {
        Tool.Require("qemu-system-x86_64", "qemu-system-x86");
        folder.Write("milan.toml", """
            format = 1
            name = "milan"
            vendor = "amd"

            [[packages]]
            signature = 0x00a00f11
            revision = 0x0a0011db
            cores = 1
            threads-per-core = 2
            """);
        PreBoot.Succeed("export", Corpus.PathOf("amd/raw"), "--format", "cpio", "-o", "ucode.cpio");

        JsonNode json =
            PreBoot.Succeed("qemu", "milan.toml", "--kernel", DebianKernel.Linux612, "--initrd", "ucode.cpio", "--json").Json;

        Assert.That(
            json["processors"]!.AsArray().Select(processor => (string)processor!["revisionAfter"]!),
            Is.EqualTo(new[] { "0x0a0011de", "0x0a0011de" }));
    }

    [Test]
    public void A_boot_image_reads_back()
    {
        PreBoot.Succeed("export", "new", "--format", "boot-elf", "-o", "out");

        Assert.That(PreBoot.Succeed("diff", "new", "out").Output, Is.EqualTo("1 unchanged\n"));
    }

    // Past the limit on a file's size, a write fails if SIGXFSZ is ignored, and otherwise kills the process.
    [TestCase("trap '' XFSZ;", "File too large")]
    [TestCase("", "File size limit exceeded")]
    public void A_write_that_fails_or_is_killed_leaves_the_old_output(string setUp, string message)
    {
        ToolResult result = Shell($"{setUp} ulimit -c 0 -f 64; \"$0\" export new --format cpio -o text --overwrite; exit $?");

        Assert.That(result.Errors, Does.Contain(message));
        Assert.That(result.Status, Is.Not.Zero);
        Assert.That(File.ReadAllText(folder.PathOf("text")), Is.EqualTo("No patches here.\n"));
    }

    [Test]
    public void Output_to_a_pipe_or_a_shared_file_behaves_as_other_tools_output_does()
    {
        ToolResult closed = Shell("\"$0\" export new --format dat -o - | head -c 2");
        Shell("{ cat old; \"$0\" export new --format bin -o -; cat old; } > joined");

        Assert.That(closed.Output, Is.EqualTo("/*"));
        Assert.That(closed.Errors, Does.Not.Contain("Exception").And.Not.Contain("error"));
        Assert.That(File.ReadAllBytes(folder.PathOf("joined")), Is.EqualTo(Bundle.Build([Old, New, Old])));
    }

    [Test]
    public void A_file_on_standard_input_is_not_replaced()
    {
        Assert.That(Shell("\"$0\" export - --format cpio -o old --overwrite < old").Errors, Does.Contain("PB0211"));
        Assert.That(File.ReadAllBytes(folder.PathOf("old")), Is.EqualTo(Old.Bytes.ToArray()));
    }

    // The just-in-time compiler maps its code through a large file, unless told not to.
    private ToolResult Shell(string script) =>
        (Tool.Require("bash", "bash") with { WorkingDirectory = folder.Root })
            .Run("-c", $"export LC_ALL=C DOTNET_EnableWriteXorExecute=0; {script}", Tool.PreBoot.Path);
}

using PreBoot.Microcode;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>
/// Debian's kernels as they come. One Linux boot and one Xen boot always run; the rest on demand, by their category.
/// </summary>
public sealed class StockKernelTests
{
    public const string OnDemand = "StockKernels";

    private const string IntelPath = "kernel/x86/microcode/GenuineIntel.bin";
    private const string AmdPath = "kernel/x86/microcode/AuthenticAMD.bin";
    private const string SkylakePatch = "intel/20251111/intel-ucode/06-5e-03";
    private const string NewZenPatches = "amd/community/microcode_amd_fam19h.bin";
    private const string OldZenPatches = "amd/linux-firmware/microcode_amd_fam19h.bin";

    private TempFolder folder = null!;

    [SetUp]
    public void MakeFolder() => folder = new TempFolder();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public void Linux_loads_from_an_archive_in_front_of_the_initrd_and_commas_and_spaces_are_safe()
    {
        string kernel = folder.Write("a, b/vm linuz", File.ReadAllBytes(DebianKernel.Linux612));
        string initrd = folder.Write("a, b/init,rd", Cpio(("hello", [1])));

        ToolResult result = RunQemu(
            "--kernel", kernel, "--initrd", initrd, "--microcode", Repository.PathOf("firmware-images/samples"),
            "--append", "quiet x=1,2 y=\"a b\"", "--serial", folder.PathOf("log"), "--json");

        Assert.That(result.FinalRevisions, Is.All.EqualTo("0x7e5700e3"));
        Assert.That(
            result.GuestMessages, Does.Contain("Current revision: 0x7e5700e3").And.EndWith("Updated early from: 0x000000c2"));
        Assert.That(result.Loaders, Is.EqualTo(new[] { 0, 2 }));
        Assert.That(File.ReadAllText(folder.PathOf("log")), Does.Contain("quiet x=1,2 y=\"a b\""));
        Assert.That(result.Status, Is.Zero);
    }

    [Test]
    public void Xen_loads_without_a_dom0()
    {
        ToolResult result = RunQemu("--kernel", DebianKernel.Xen417, "--json");

        Assert.That(result.FinalRevisions, Is.All.EqualTo("0x7e5700e3"));
        Assert.That(result.GuestMessages, Does.Contain("CPU2 updated from revision 0xc2 to 0x7e5700e3"));
        Assert.That(result.Status, Is.Zero);
    }

    [Test]
    public void When_the_real_kernel_passes_a_patch_over_its_model_tells_why()
    {
        byte[] patch = new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.ToArray();

        ToolResult result = RunQemu(
            "--kernel", DebianKernel.Xen417, "--initrd", folder.Write("initrd", Cpio((IntelPath, patch))), "--append", "smt=1");

        Assert.That(result.Output, Does.Contain("PB0512").And.Contain("Start Xen with ucode=scan"));
        Assert.That(result.Status, Is.EqualTo(1));
    }

    [Test]
    public void A_panic_is_quoted()
    {
        ToolResult result = RunQemu("--kernel", DebianKernel.Xen417, "--until", "never");

        Assert.That(result.Output, Does.Contain("PB0710").And.Contain("It said: (XEN) Could not construct domain 0"));
        Assert.That(result.Status, Is.EqualTo(1));
    }

    [Explicit, Category(OnDemand)]
    [TestCase("6.12", false, "microcode: Updated early from: 0x000000c2")]
    [TestCase("6.12", true, "microcode: Updated early from: 0x0a0011db")]
    [TestCase("6.1", false, "microcode updated early to revision 0xf0")]
    [TestCase("6.1", true, "microcode updated early to new patch_level=0x0a0011df")]
    [TestCase("xen", false, "CPU0 updated from revision 0xc2 to 0xf0")]
    [TestCase("xen", true, "CPU0 updated from revision 0xa0011db to 0xa0011df")]
    public void Each_kernel_says_that_it_updated_and_tracing_misses_no_access(string kernel, bool isAmd, string line)
    {
        string[] arguments =
        [
            isAmd ? Machine(0xa00f11, 0x0a0011db) : "desktop", "--kernel", PathOf(kernel), "--json", "--timeout", "280",
            "--microcode", isAmd ? Corpus.PathOf("amd/community") : Corpus.NewerIntelRelease,
        ];

        ToolResult traced = RunQemu(arguments), all = RunQemu([.. arguments, "--all-sites"]);

        Assert.That(traced.FinalRevisions, Is.All.EqualTo(isAmd ? "0x0a0011df" : "0x000000f0"));
        Assert.That(traced.GuestMessages, Does.Contain(line));
        Assert.That((traced.Status, all.Status), Is.EqualTo((0, 0)));
        Assert.That(SitesOf(traced), Is.EquivalentTo(SitesOf(all)));

        // KASLR moves each boot's kernel by a multiple of 2 MiB.
        static IEnumerable<string> SitesOf(ToolResult result) => result.Accesses
            .Select(access => $"{access["instruction"]} {access["msr"]} at {Hex.Parse($"{access["address"]}") % (2 << 20):x}")
            .Distinct();
    }

    [Explicit, Category(OnDemand)]
    [TestCase(0x506e3u, 0xc2u, IntelPath, "", SkylakePatch, 0, "0x000000f0", new[] { 0, 2 })]
    [TestCase(0x506e3u, 0xc2u, IntelPath, "", SkylakePatch, 16, "0x000000c2", new int[0])]
    [TestCase(0x506e3u, 0xc2u, $"./{IntelPath}", "", SkylakePatch, 0, "0x000000c2", new int[0])]
    [TestCase(0xa00f11u, 0x0a0011dbu, AmdPath, "", NewZenPatches, 0, "0x0a0011df", new[] { 0, 1, 2, 3 })]
    [TestCase(0xa00f11u, 0x0a0011d9u, AmdPath, "", NewZenPatches, 0, "0x0a0011d9", new int[0])]
    [TestCase(0xa00f11u, 0x0a0011d1u, AmdPath, "Read me.\n", OldZenPatches, 0, "0x0a0011d1", new int[0])]
    public void Linux_6_12_behaves_as_recorded(
        uint signature, uint revision, string member, string before, string file, int zerosAfter, string expected, int[] loaders)
    {
        byte[] content =
            [.. System.Text.Encoding.ASCII.GetBytes(before), .. File.ReadAllBytes(Corpus.PathOf(file)), .. new byte[zerosAfter]];

        ToolResult result = RunQemu(
            Machine(signature, revision), "--kernel", DebianKernel.Linux612, "--initrd",
            folder.Write("initrd", Cpio((member, content))), "--json");

        Assert.That(result.FinalRevisions, Is.All.EqualTo(expected));
        Assert.That(result.Loaders, Is.EqualTo(loaders));
        Assert.That((result.Status, result.Ending), Is.EqualTo((loaders.Length == 0 ? 1 : 0, "reported")));
    }

    [Test, Explicit, Category("Repeatability")]
    public void Twenty_Linux_boots_give_one_result()
    {
        for (int run = 0; run < 20; run++)
        {
            ToolResult result = RunQemu("--kernel", DebianKernel.Linux612, "--microcode", Corpus.PathOf(SkylakePatch), "--json");

            Assert.That(result.FinalRevisions, Is.All.EqualTo("0x000000f0"));
            Assert.That(result.Loaders, Is.EqualTo(new[] { 0, 2 }));
            Assert.That(result.Status, Is.Zero);

            // Each sibling reads its revision once in the loader and once when it identifies itself, and finds its core updated.
            Assert.That(
                result.Accesses.Where(access => (int)access["processor"]! % 2 == 1 && (string?)access["instruction"] == "rdmsr")
                    .Select(access => (string?)access["value"]),
                Is.EqualTo(Enumerable.Repeat("0xf000000000", 4)));
        }
    }

    [Explicit, Category(OnDemand)]
    [TestCase("6.12")]
    [TestCase("xen")]
    public void The_synthetic_AMD_sample_loads_too(string kernel) =>
        Assert.That(RunQemu(Machine(0xa00f11, 0x0a0011d1), "--kernel", PathOf(kernel), "--json").FinalRevisions,
            Is.All.EqualTo("0x0a0011d7"));

    [Test, Explicit, Category(OnDemand)]
    public void Xen_starts_a_dom0_with_its_own_command_line()
    {
        ToolResult result = RunQemu(
            "--kernel", DebianKernel.Xen417, "--dom0", DebianKernel.Linux612, "--dom0-append", "earlyprintk=xen x=1,2",
            "--until", "Command line: earlyprintk=xen x=1,2", "--json");

        Assert.That((result.Status, result.Ending), Is.EqualTo((0, "matched")));
    }

    [Test, Explicit, Category(OnDemand)]
    public void A_kernel_without_a_loader_and_one_with_its_loader_off_are_told_apart()
    {
        Assert.That(RunQemu("--kernel", DebianKernel.Linux61Cloud, "--json").FindingCodes, Does.Contain("PB0707"));
        Assert.That(RunQemu("--kernel", DebianKernel.Linux612, "--append", "dis_ucode_ldr", "--json").FindingCodes,
            Does.Contain("PB0714"));
    }

    [Test, Explicit, Category(OnDemand)]
    public void A_plain_boot_checks_nothing_and_a_Linux_panic_is_quoted()
    {
        ToolResult plain = RunQemu("--kernel", DebianKernel.Linux612, "--plain");
        ToolResult panic = RunQemu("--kernel", DebianKernel.Linux612, "--until", "login:");

        Assert.That(plain.Output, Does.Contain("Current revision: 0x000000c2").And.EndWith("PASS: 4 processors unchecked\n"));
        Assert.That(panic.Output, Does.Contain("PB0710").And.Contain("Unable to mount root fs"));
    }

    private static string PathOf(string kernel) =>
        kernel switch { "6.12" => DebianKernel.Linux612, "6.1" => DebianKernel.Linux61, _ => DebianKernel.Xen417 };

    private string Machine(uint signature, uint revision) => folder.Write("machine.toml", MachineText(signature, revision));
}

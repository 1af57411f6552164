using PreBoot.Microcode;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

/// <summary>
/// Debian's firmware, boot loaders and kernels as they come. The firmware has revision 0xea, and the kernel 0xf0. One chain
/// always runs; the rest on demand.
/// </summary>
public sealed class ChainTests
{
    public const string OnDemand = "Chains";

    private const string LinuxUpdated = "microcode: Updated early from: 0x000000ea";
    private const string XenUpdated = "CPU0 updated from revision 0xea to 0xf0";

    private const string TwoCores = """
        signature = 0x506e3
        revision = 0xc2
        platform-id = 1
        cores = 2
        threads-per-core = 1

        """;

    private TempFolder folder = null!;

    private BootMedia Media => new(folder);

    private string OlderPatch => folder.Write("in-flash.bin", new SyntheticPatch(0x506e3, 0xea).ToIntel().Bytes.Span);

    [SetUp]
    public void MakeFolder() => folder = new TempFolder();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public void OVMF_loads_an_older_patch_and_systemd_boot_starts_Linux_which_updates_from_it()
    {
        ToolResult result =
            Boot("--disk", Media.SystemdBoot(), "--html", folder.PathOf("page"), "--serial", folder.PathOf("log"));

        AssertBothStagesLoaded(result, LinuxUpdated);
        Assert.That(
            result.Accesses.Select(access => $"{access["stage"]} {access["module"]}").Distinct(),
            Is.EqualTo(new[] { "firmware CpuMpPei", "firmware CpuDxe", "kernel Linux" }));
        Assert.That(File.ReadAllText(folder.PathOf("log")), Does.Contain(BootMedia.Console).And.Not.Contain("nokaslr"));
        Assert.That(
            File.ReadAllText(folder.PathOf("page")),
            Does.Contain("preboot qemu ").And.Contain("OVMF_VARS").And.Contain("in-flash.bin").And.Contain("GenuineIntel.bin"));
    }

    [Explicit, Category(OnDemand)]
    [TestCase("qcow2")]
    [TestCase("raw")]
    public void GRUB_starts_Linux_from_a_disk_image(string format) =>
        AssertBothStagesLoaded(Boot("--disk", Media.Image(Media.Grub(), format)), LinuxUpdated);

    [Explicit, Category(OnDemand)]
    [TestCase("OVMF/OVMF_CODE.fd")]
    [TestCase("OVMF/OVMF_CODE_4M.secboot.fd")]
    [TestCase("ovmf/OVMF.fd")]
    public void The_other_builds_of_OVMF_do_the_same(string build) => AssertBothStagesLoaded(
        Run("", "--firmware", DebianPackage.PathOf("ovmf", $"usr/share/{build}"), "--microcode", OlderPatch,
            "--disk", Media.SystemdBoot()),
        LinuxUpdated);

    [Test, Explicit, Category(OnDemand)]
    public void Xen_boots_as_a_UEFI_application_from_a_disk() =>
        AssertBothStagesLoaded(Boot("--disk", Media.Xen("ucode=scan")), XenUpdated);

    [Explicit, Category(OnDemand)]
    [TestCase(true)]
    [TestCase(false)]
    public void A_kernel_boots_under_UEFI_without_a_disk(bool isXen) => AssertBothStagesLoaded(
        Boot("--kernel", isXen ? BootMedia.XenEfi : DebianKernel.Linux612,
            "--initrd", folder.Write("initrd", BootMedia.EarlyCpio)),
        isXen ? XenUpdated : LinuxUpdated);

    [Test, Explicit, Category(OnDemand)]
    public void A_unified_kernel_image_boots_through_its_stub_which_in_252_ignores_the_ucode_section()
    {
        AssertBothStagesLoaded(Boot("--kernel", Media.Unified(".initrd")), LinuxUpdated);

        ToolResult ignored = Boot("--kernel", Media.Unified(".ucode"));
        Assert.That(ignored.FinalRevisions, Is.All.EqualTo("0x000000ea"));
        Assert.That((ignored.Status, ignored.Output.Contains("252")), Is.EqualTo((1, true)));
    }

    [Test, Explicit, Category(OnDemand)]
    public void A_BIOS_boots_a_CD()
    {
        ToolResult result = Run("", "--disk", Media.BiosCd());

        Assert.That(result.GuestMessages, Does.Contain("Updated early from: 0x000000c2"));
        Assert.That(result.Status, Is.Zero);
    }

    [Test, Explicit, Category(OnDemand)]
    public void Without_a_console_a_patch_that_Linux_passes_over_on_its_disk_is_still_missed()
    {
        byte[] patch = new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.ToArray();

        ToolResult result =
            Boot("--disk", Media.SystemdBoot("quiet no_timer_check", Cpio(("./kernel/x86/microcode/GenuineIntel.bin", patch))));

        Assert.That(result.FindingCodes, Is.SupersetOf(new[] { "PB0512", "PB0725" }));
        Assert.That((result.Status, result.Ending), Is.EqualTo((1, "quiet")));
    }

    [Test, Explicit, Category(OnDemand)]
    public void A_partition_with_nothing_to_start_fails()
    {
        folder.Write("esp/readme", "empty");

        Assert.That(Boot("--disk", folder.PathOf("esp")).FindingCodes, Does.Contain("PB0722"));
    }

    [Explicit, Category(OnDemand)]
    [TestCase(null)]
    [TestCase("OVMF_CODE_4M.fd")]
    public void An_added_package_and_a_resumed_machine_end_on_the_kernels_revision(string? build)
    {
        string[] firmware = build is null ? [] : ["--firmware", DebianPackage.Ovmf4M, "--microcode", OlderPatch];

        ToolResult result = Run(
            $"[[events]]\ndo = \"hot-add\"\n{TwoCores}[[events]]\ndo = \"s3-resume\"\n",
            [.. firmware, "--kernel", DebianKernel.Linux612, "--initrd", folder.Write("initrd", BootMedia.EarlyCpio)]);

        Assert.That(result.FinalRevisions, Is.EqualTo(Enumerable.Repeat("0x000000f0", 4)));
        Assert.That(LoadersOf(result, "kernel"), Is.EqualTo(new[] { 0, 0, 1, 1, 2, 2, 3, 3 }));
        Assert.That(LoadersOf(result, "firmware"), Is.EqualTo(build is null ? [] : new[] { 0, 0, 1, 1, 2, 3 }));
        Assert.That(result.Status, Is.Zero);
    }

    [Test, Explicit, Category(OnDemand)]
    public void Firmware_with_SMM_loads_again_on_resume()
    {
        ToolResult result = Run(
            "[[events]]\ndo = \"s3-resume\"\n",
            "--firmware", DebianPackage.PathOf("ovmf", "usr/share/OVMF/OVMF_CODE_4M.secboot.fd"), "--microcode", OlderPatch,
            "--kernel", DebianKernel.Linux612, "--initrd", folder.Write("initrd", BootMedia.EarlyCpio));

        Assert.That(LoadersOf(result, "firmware"), Is.EqualTo(new[] { 0, 0, 1, 1 }));
        Assert.That(result.FinalRevisions, Is.All.EqualTo("0x000000f0"));
    }

    private static IEnumerable<int> LoadersOf(ToolResult result, string stage) => result.Accesses
        .Where(access => (string?)access["load"] == "accepted" && (string?)access["stage"] == stage)
        .Select(access => (int)access["processor"]!)
        .Order();

    private static void AssertBothStagesLoaded(ToolResult result, string line)
    {
        Assert.That(result.Status, Is.Zero, result.Output + result.Errors);
        Assert.That(result.GuestMessages, Does.Contain(line));
        Assert.That(
            result.Json["processors"]!.AsArray().Select(
                cpu => string.Join(", ", cpu!["stages"]!.AsArray().Select(stage => $"{stage!["stage"]} {stage["revision"]}"))),
            Is.EqualTo(Enumerable.Repeat("firmware 0x000000ea, kernel 0x000000f0", 2)));
    }

    private ToolResult Boot(params string[] arguments)
    {
        if (!Directory.Exists("/usr/share/qemu/firmware"))
        {
            throw Tool.Missing("Needs the package ovmf.");
        }

        return Run("", ["--uefi", "--microcode", OlderPatch, .. arguments]);
    }

    private ToolResult Run(string events, params string[] arguments) => RunQemu([
        folder.Write("m.toml", $"format = 1\nname = \"test\"\nvendor = \"intel\"\n[[packages]]\n{TwoCores}{events}"),
        .. arguments, "--json", "--timeout", "280"]);
}

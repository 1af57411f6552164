using System.Xml.Linq;
using PreBoot.Microcode;
using static PreBoot.Cli.Tests.QemuRuns;

namespace PreBoot.Cli.Tests;

public sealed class QemuCommandTests
{
    /// <summary>Firmware whose reset vector is a jump to itself, before a WRMSR that is never reached.</summary>
    private static readonly byte[] EndlessFirmware = [0xEB, 0xFE, 0x0F, 0x30, .. new byte[12]];

    private TempFolder folder = null!;

    [SetUp]
    public void MakeFolder() => folder = new TempFolder();

    [TearDown]
    public void DeleteFolder() => folder.Dispose();

    [Test]
    public void The_script_boots_our_own_image_on_the_samples_and_says_so()
    {
        RequireQemu();
        var script = new Tool(Repository.PathOf("run-qemu.sh"))
        {
            WorkingDirectory = folder.Root,
            Variables = new Dictionary<string, string> { ["PREBOOT_EXE"] = Tool.PreBoot.Path },
        };

        ToolResult result = script.Succeed("--serial", "a, b.log", "--junit", "report.xml", "--trace", "trace.json");

        Assert.That(result.Errors, Does.Contain("synthetic samples"));
        Assert.That(result.Output, Does.Contain("wrmsr 0x79").And.EndWith("PASS: 4 processors updated\n"));
        Assert.That(
            File.ReadLines(folder.PathOf("a, b.log")).Count(line => line.Contains("0x000000c2 -> 0x7e5700e3")), Is.EqualTo(4));
        Assert.That(XDocument.Load(folder.PathOf("report.xml")).Root!.Attribute("failures")!.Value, Is.EqualTo("0"));
        Assert.That(File.ReadAllText(folder.PathOf("trace.json")), Does.Contain("rdmsr 0x17"));
    }

    [Test]
    public void Without_QEMU_the_script_and_the_command_say_how_to_install_it()
    {
        foreach (string program in (string[])["bash", "dirname", "id"])
        {
            File.CreateSymbolicLink(folder.PathOf(program), Tool.Require(program, "coreutils").Path);
        }

        var onlyThose = new Dictionary<string, string> { ["PATH"] = folder.Root };
        ToolResult script = new Tool(Repository.PathOf("run-qemu.sh")) { Variables = onlyThose }.Run();
        ToolResult command = Tool.PreBoot.Run("qemu", "--qemu", folder.PathOf("absent"));

        Assert.That((script.Status, command.Status), Is.EqualTo((2, 2)));
        Assert.That(script.Errors, Does.Match("apt-get install .*qemu-system-x86"));
        Assert.That(command.Errors, Does.Contain("PB0701").And.Contain("apt-get install qemu-system-x86"));
    }

    [TestCase(0x506e3u, 0xc2u, "intel/20251111/intel-ucode", "0x000000f0")]
    [TestCase(0xa00f11u, 0x0a0011dbu, "amd/community", "0x0a0011df")]
    public void Our_own_image_loads_real_patches(uint signature, uint revision, string microcode, string expected)
    {
        ToolResult result =
            RunQemu(folder.Write("m.toml", MachineText(signature, revision)), "--microcode", Corpus.PathOf(microcode), "--json");

        Assert.That(result.FinalRevisions, Is.EqualTo(Enumerable.Repeat(expected, 4)));
        Assert.That(result.Status, Is.Zero);
    }

    [Test]
    public void An_exported_image_boots_and_with_one_byte_flipped_it_reports_the_bad_checksum_itself()
    {
        string path = folder.PathOf("boot, image.elf");
        Tool.PreBoot.Succeed("export", folder.Write("p.bin", new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.Span), "--format",
            "boot-elf", "-o", path);
        ToolResult intact = RunQemu("--kernel", path, "--json");

        byte[] image = File.ReadAllBytes(path);
        image[image.AsSpan().IndexOf("SYNTHETIC"u8) + 500] ^= 1;
        ToolResult damaged = RunQemu("--kernel", folder.Write("damaged.elf", image), "--json");

        Assert.That(intact.FinalRevisions, Is.All.EqualTo("0x000000f0"));
        Assert.That((intact.Status, intact.Errors), Is.EqualTo((0, "")));
        Assert.That(damaged.GuestMessages, Does.StartWith("error: bad checksum in the patch at offset 0x00000000"));
        Assert.That(damaged.FindingCodes, Does.Contain("PB0712"));
        Assert.That(damaged.Status, Is.EqualTo(1));
    }

    [Test]
    public void The_checks_of_boot_apply_to_a_processor_that_refuses()
    {
        string machine =
            folder.Write("m.toml", MachineText(0x506e3, 0xc2) + "[[faults]]\nkind = \"refuse-patch\"\nprocessor = 2\n");

        ToolResult result = RunQemu(machine, "--json");

        Assert.That(result.FindingCodes, Is.EquivalentTo(new[] { "PB0510", "PB0712" }));
        Assert.That(result.Status, Is.EqualTo(1));
    }

    [Test]
    public void No_patch_is_a_warning_that_strict_makes_a_failure()
    {
        string machine = folder.Write("m.toml", MachineText(0x306c3, 0x10));

        Assert.That((RunQemu(machine).Status, RunQemu(machine, "--strict").Status), Is.EqualTo((0, 1)));
    }

    [TestCase("two-socket", "QEMU cannot present the event switch-bsp")]
    [TestCase("--qemu-arg=-hda --qemu-arg=x", "would not be booted")]
    [TestCase("--uefi --firmware x", "--uefi does not apply")]
    [TestCase("--disk . --kernel x", "--kernel does not apply")]
    [TestCase("--disk .", "only UEFI firmware boots a folder")]
    [TestCase("--disk /dev/null", "neither a regular file nor a folder")]
    [TestCase("--initrd x", "--initrd does not apply")]
    [TestCase("--dom0 x", "--dom0 does not apply")]
    [TestCase("--until (", "unusable pattern for --until")]
    [TestCase("--serial - --json", "would both write to standard output")]
    [TestCase("--qemu true", "ended without having answered")]
    [TestCase("--timeout 0", "--timeout takes a whole number")]
    [TestCase("--kernel /dev/null", "not a kernel")]
    [TestCase("--firmware /dev/null", "unusable firmware image")]
    public void A_request_that_cannot_work_is_refused(string arguments, string message)
    {
        ToolResult result = Tool.PreBoot.Run(["qemu", .. arguments.Split(' ')]);

        Assert.That(result.Errors, Does.Contain(message));
        Assert.That(result.Status, Is.EqualTo(2));
    }

    [TestCase("do = \"s3-resume\"", "--json", "the event s3-resume to this guest")]
    [TestCase("do = \"s3-resume\"", "--plain", "the event s3-resume in a plain boot")]
    [TestCase("do = \"disable-ap\"\nprocessor = 1", "--json", "the event disable-ap")]
    public void An_event_that_cannot_happen_is_refused_by_name(string happening, string option, string message)
    {
        ToolResult result = RunQemu(folder.Write("m.toml", $"{MachineText(0x506e3, 0xc2)}[[events]]\n{happening}"), option);

        Assert.That(result.Errors, Does.Contain($"QEMU cannot present {message}"));
        Assert.That(result.Status, Is.EqualTo(2));
    }

    [Test]
    public void A_hang_fails_and_still_leaves_the_serial_log()
    {
        ToolResult result = RunQemu(
            "--firmware", folder.Write("bios", EndlessFirmware), "--timeout", "1", "--serial", folder.PathOf("log"), "--json");

        Assert.That((result.Status, result.Ending), Is.EqualTo((1, "timed-out")));
        Assert.That(folder.PathOf("log"), Does.Exist);
    }
}

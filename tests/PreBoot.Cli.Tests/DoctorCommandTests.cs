using System.Text.Json.Nodes;
using PreBoot.Images;
using PreBoot.Microcode;

namespace PreBoot.Cli.Tests;

[Parallelizable(ParallelScope.All)]
public sealed class DoctorCommandTests
{
    private const string Initrd = "boot/initramfs-6.12.9-200.fc41.x86_64.img";

    [Test]
    public void The_verdict_comes_first_and_sets_the_status()
    {
        using FakeHost host = Fedora(inInitrd: 0xd6);

        ToolResult result = Tool.PreBoot.Run("doctor", host.RootOption);

        Assert.That(result.Status, Is.EqualTo(1));
        Assert.That(result.Output, Does.StartWith("FAIL: the initrd is stale").And.Contain("sudo dracut --force")
            .And.Match(@"runs +0x000000c2\n +installed +0x000000f0.*\n +next boot +0x000000d6"));
    }

    [Test]
    public void The_json_has_the_fields_of_a_boot([Values] bool isX86)
    {
        using FakeHost host = Fedora(inInitrd: 0xf0);
        if (!isX86)
        {
            host.Files.Write("proc/cpuinfo", "processor : 0\nisa : rv64imafdc\n");
        }

        JsonObject doctor = Tool.PreBoot.Succeed("doctor", host.RootOption, "--json", "--strict").Json.AsObject();
        JsonObject boot = Tool.PreBoot.Succeed("boot", "--json").Json.AsObject();

        Assert.That(doctor.Select(field => field.Key), Is.SupersetOf(boot.Select(field => field.Key)));
        Assert.That((string?)doctor["verdict"], Is.EqualTo(isX86 ? "pass" : "not-applicable"));
        Assert.That(
            doctor["processors"]!.AsArray().Select(cpu => (string?)cpu!["revisionAfter"]),
            Is.EqualTo(isX86 ? new[] { "0x000000f0" } : []));
    }

    [TestCase(Initrd)]
    [TestCase("boot/loader")]
    [TestCase("lib/firmware")]
    public void What_may_not_be_read_is_named_and_is_no_pass(string path)
    {
        using FakeHost host = Fedora(inInitrd: 0xf0);
        host.Files.Write("boot/loader/loader.conf", "");

        // Root reads any file, unless it gives up its capabilities.
        string asUser = Environment.IsPrivilegedProcess ? "setpriv --bounding-set=-all --inh-caps=-all" : "";
        ToolResult result = Shell.Run(host.Files, $"chmod 0 {path}; {asUser} \"$0\" doctor --root .; chmod 755 {path}");

        Assert.That(result.Output, Does.StartWith("UNKNOWN: could not check").And.Contain($"/{path}: permission denied"));
    }

    [Test]
    public void This_computer_gets_a_verdict() =>
        Assert.That(Tool.PreBoot.Run("doctor").Output, Does.Match("^(PASS|FAIL|UNKNOWN|NO PATCH|NOT APPLICABLE)"));

    private static FakeHost Fedora(uint inInitrd)
    {
        FakeHost host = new FakeHost().Add("GenuineIntel", (6, 0x5e, 3), 0xc2);
        host.Files.Write("proc/cmdline", "ro");
        host.Files.Write("proc/sys/kernel/osrelease", "6.12.9-200.fc41.x86_64");
        host.Files.Write("lib/firmware/intel-ucode/06-5e-03", new SyntheticPatch(0x506e3, 0xf0).ToIntel().Bytes.Span);
        host.Files.Write(Initrd, EarlyArchive.Build([new SyntheticPatch(0x506e3, inInitrd).ToIntel()]));
        return host;
    }
}
